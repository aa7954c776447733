/* A libmodbus server for many connections, with constant registers. Its argument is the port. */
#include <modbus/modbus.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

static void watch(int poller, int fd) {
  epoll_ctl(poller, EPOLL_CTL_ADD, fd, &(struct epoll_event){.events = EPOLLIN, .data.fd = fd});
}

int main(int count, char **args) {
  if (count != 2) return 2;
  modbus_t *server = modbus_new_tcp("127.0.0.1", atoi(args[1]));
  modbus_mapping_t *registers = modbus_mapping_new(0, 0, 5000, 0);
  registers->tab_registers[3999] = 0x4210;
  int listener = modbus_tcp_listen(server, 128), poller = epoll_create1(0);
  if (listener < 0) return 1;
  watch(poller, listener);
  for (struct epoll_event events[256];;) {
    for (int at = epoll_wait(poller, events, 256, -1) - 1; at >= 0; at--) {
      int fd = events[at].data.fd;
      if (fd == listener) {
        fd = accept(listener, NULL, NULL);
        setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
        watch(poller, fd);
        continue;
      }
      uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
      modbus_set_socket(server, fd);
      int length = modbus_receive(server, request);
      if (length < 0 || modbus_reply(server, request, length, registers) < 0) close(fd);
    }
  }
}
