//! `[[expect]]`, and going back to the start.

use phantombus::Scenario;

use crate::rig::*;

const READ: &str = "01 04 1010 0002";

fn text(expect: &str) -> String {
    format!(
        "device = [{{ name = 'it', profile = 'hemf', set = {{ flow = 36 }} }}]\nexpect = [{{ {expect} }}]"
    )
}

#[test]
fn verdicts_after_three_reads_and_an_hour() {
    let cases = [
        ("device = 'it', function = 4, at_least = 3, at_most = 3", true),
        ("function = 4, at_least = 4", false),
        ("at_most = 2", false),
        ("function = 3", false),
        ("address = 4113, quantity = 2, reply = 'normal'", true),
        ("address = [0, 4111]", false),
        ("reply = 'exception'", false),
        ("max_gap = '1s'", true),
        ("max_gap = '999ms'", false),
        ("value = 'forward_total', equals = 36.1, within = 0.2", true),
        ("value = 'forward_total', min = 37", false),
        ("value = 'inputs.flow', max = 35", false),
        ("value = 'flow_unit', equals = 'M3/H'", true),
        ("value = 'flow_unit', equals = 'L/s'", false),
        ("findings = 0", true),
    ];
    for (expect, passes) in cases {
        let mut rig = Rig::new(&text(expect), RTU);
        [10.0, 1000.0, 10.0].into_iter().for_each(|pause| drop((rig.send(&rtu(READ)), rig.wait(pause))));
        rig.advance(3600.0);
        let verdict = rig.plant.verdicts(rig.now).remove(0);
        assert_eq!((verdict.passed, verdict.traffic.is_empty()), (passes, passes), "{verdict}");
    }
}

#[test]
fn a_master_that_stops_polling_breaks_max_gap() {
    let mut rig = Rig::new(&text("max_gap = '1s'"), RTU);
    rig.send(&rtu(READ));
    rig.wait(1001.0);
    assert!(!rig.plant.verdicts(rig.now)[0].passed);
}

#[test]
fn counts_and_evidence_outlive_the_journal() {
    let mut rig = Rig::new(&text("function = 3, at_most = 0 }, { function = 4, at_least = 12000"), RTU);
    rig.send(&rtu("01 03 0000 0001"));
    (0..12_000).for_each(|_| drop(rig.send(&rtu(READ))));
    let verdicts = rig.plant.verdicts(rig.now);
    assert!(rig.log().len() == 10_000 && !verdicts[0].passed && verdicts[1].passed);
    assert!(verdicts[0].traffic[0].contains("03 read holding"), "{}", verdicts[0]);
}

#[test]
fn a_reset_forgets_everything_but_the_port() {
    let mut rig = Rig::new(&text("function = 4"), RTU);
    rig.send(&rtu("01 04 1010 0001"));
    rig.settle("flow", 10);
    rig.advance(3600.0);
    rig.plant.inject("kind = 'silence'", rig.now).unwrap();
    rig.plant.reset(rig.now);
    assert!(
        rig.log().is_empty() && rig.plant.findings().is_empty() && !rig.plant.verdicts(rig.now)[0].passed
    );
    assert_eq!((rig.float(4, 4112), rig.number("forward_total")), (36.0, 0.0));
}

#[test]
fn mistakes() {
    let cases = [
        ("value = 'flwo', min = 1", "did you mean `flow`?"),
        ("value = 'flow'", "not clear"),
        ("function = 3, findings = 0", "not clear"),
        ("at_least = 3, at_most = 2", "no requests"),
        ("device = 'x'", "unknown device"),
        ("value = 'flow_unit', equals = 'pints'", "cannot be pints"),
    ];
    for (expect, words) in cases {
        let error = text(expect).parse::<Scenario>().unwrap_err().to_string();
        assert!(error.contains(words) && error.contains("scenario:2:"), "{error}");
    }
}
