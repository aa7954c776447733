//! `[[trigger]]`.

use super::block::Edge;
use super::build::Builder;
use super::formula::Assignments;
use super::{Bench, Block, Formula};
use crate::profile::PointId;
use crate::profile::behaviour::TriggerFile;
use crate::text::{Result, Spanned};

#[derive(Clone)]
pub(super) struct Trigger {
    point: Option<PointId>,
    value: Option<Formula>,
    /// Beside a `point`, it is a precondition.
    when: Option<Formula>,
    set: Assignments,
    edge: Edge,
}

pub(super) fn build(builder: &mut Builder<'_, '_>, written: &Spanned<TriggerFile>) -> Result<Trigger> {
    let file = written.get_ref();
    if file.point.is_none() && (file.when.is_none() || file.value.is_some()) {
        return Err(builder.fail(
            written,
            "nothing sets this trigger off",
            "add `point`, or give `when` alone",
        ));
    }
    Ok(Trigger {
        point: file.point.as_ref().map(|name| builder.point(name)).transpose()?,
        value: builder.optional(file.value.as_ref())?,
        when: builder.optional(file.when.as_ref())?,
        set: builder.assignments(&file.set)?,
        edge: Edge::default(),
    })
}

impl Block for Trigger {
    fn observe(&mut self, bench: &mut Bench<'_>) -> bool {
        if self.point.is_none() && self.edge.rises(bench.holds_if_any(self.when.as_ref())) {
            bench.assign(&self.set);
        }
        false
    }

    fn written(&mut self, bench: &mut Bench<'_>, id: PointId) {
        let is_right = |bench: &Bench<'_>| {
            self.value
                .as_ref()
                .map_or(bench.values.is_on(id), |value| bench.values.get(id) == bench.number(value))
        };
        if self.point == Some(id)
            && is_right(bench)
            && self.when.as_ref().is_none_or(|when| bench.holds(when))
        {
            bench.assign(&self.set);
        }
    }

    fn power_on(&mut self, _: &mut Bench<'_>) {
        self.edge = Edge::default();
    }
}
