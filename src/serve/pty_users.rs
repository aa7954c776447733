//! Who has a pty open. We hold its far end ourselves, so it never hangs up; Linux tells through inotify.
//! Elsewhere a master is taken to be there all the time.

pub(super) use system::Users;

#[cfg(target_os = "linux")]
mod system {
    use std::io;
    use std::mem::MaybeUninit;
    use std::os::fd::OwnedFd;
    use std::path::Path;

    use rustix::fs::inotify::{self, CreateFlags, ReadFlags, WatchFlags};
    use tokio::io::unix::AsyncFd;

    pub(in crate::serve) struct Users {
        /// The events, and the id of the watch on the pty itself.
        watch: Option<(AsyncFd<OwnedFd>, i32)>,
        count: usize,
    }

    impl Users {
        pub fn watch(path: &str) -> Self {
            let watch = Self::start(Path::new(path)).inspect_err(|error| {
                tracing::warn!(
                    "cannot watch {path} ({error}), so a reply that one master leaves unread may reach the next; \
                     raise fs.inotify.max_user_instances"
                );
            });
            Self { watch: watch.ok(), count: 0 }
        }

        fn start(path: &Path) -> io::Result<(AsyncFd<OwnedFd>, i32)> {
            let events = inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK)?;
            let wanted = WatchFlags::OPEN | WatchFlags::CLOSE;
            // The kernel merges equal events that follow each other, which would spoil the count. The
            // folder's events come between them and keep them apart.
            inotify::add_watch(&events, path.parent().unwrap_or(path), wanted)?;
            let id = inotify::add_watch(&events, path, wanted)?;
            Ok((crate::serve::pty::register(events)?, id))
        }

        /// Waits until [`Self::all_left`] has something new to look at.
        pub async fn changed(&self) {
            match &self.watch {
                Some((events, _)) if let Ok(mut ready) = events.readable().await => ready.clear_ready(),
                _ => std::future::pending().await,
            }
        }

        /// Whether the last user has closed the pty since the previous call.
        pub fn all_left(&mut self) -> bool {
            let Some((events, id)) = &self.watch else { return false };
            let mut buffer = [MaybeUninit::uninit(); 1024];
            let mut reader = inotify::Reader::new(events, &mut buffer);
            let (mut left, mut lost_count) = (false, false);
            while let Ok(event) = reader.next() {
                lost_count |= event.events().contains(ReadFlags::QUEUE_OVERFLOW);
                if event.wd() == *id && event.events().contains(ReadFlags::OPEN) {
                    self.count += 1;
                } else if event.wd() == *id {
                    self.count = self.count.saturating_sub(1);
                    left |= self.count == 0;
                }
            }
            if lost_count {
                self.watch = None;
            }
            left
        }

        pub fn nobody(&self) -> bool {
            self.watch.is_some() && self.count == 0
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub(in crate::serve) struct Users;

    impl Users {
        pub fn watch(_: &str) -> Self {
            Self
        }

        pub async fn changed(&self) {
            std::future::pending().await
        }

        pub fn all_left(&mut self) -> bool {
            false
        }

        pub fn nobody(&self) -> bool {
            false
        }
    }
}
