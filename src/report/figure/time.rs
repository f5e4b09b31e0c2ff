//! An axis of times or of ages.

use super::Axis;
use crate::quantity::statistics::extent;
use crate::quantity::time::TimeScale;

/// A shorter span of dates is shown in hours.
const FEWEST_DAYS: f64 = 2.0;
const HOURS_PER_DAY: f64 = 24.0;

#[derive(Debug)]
pub struct TimeAxis {
    scale: TimeScale,
    start: f64,
    is_in_hours: bool,
}

impl TimeAxis {
    /// For a chart that shows these times.
    pub fn new(scale: TimeScale, times: impl IntoIterator<Item = f64>) -> Self {
        let [start, end] = extent(times);
        Self {
            scale,
            start,
            is_in_hours: scale == TimeScale::Dates && end - start < FEWEST_DAYS,
        }
    }

    /// Dates are counted from the first, and numbers stay as they are.
    pub fn place(&self, time: f64) -> f64 {
        match self.scale {
            TimeScale::Dates => self.length(time - self.start),
            TimeScale::Numbers | TimeScale::Rows => time,
        }
    }

    /// A duration in the axis's unit.
    pub fn length(&self, duration: f64) -> f64 {
        if self.is_in_hours {
            duration * HOURS_PER_DAY
        } else {
            duration
        }
    }

    fn unit(&self) -> &'static str {
        match self.scale {
            TimeScale::Dates if self.is_in_hours => "hours",
            TimeScale::Dates => "days",
            TimeScale::Numbers => "units of time",
            TimeScale::Rows => "rows",
        }
    }

    pub fn axis(&self) -> Axis {
        Axis::linear(match self.scale {
            TimeScale::Dates => format!("{} since {}", self.unit(), self.scale.instant(self.start)),
            TimeScale::Numbers => "time".into(),
            TimeScale::Rows => "row".into(),
        })
    }

    pub fn axis_of_ages(&self) -> Axis {
        Axis::from_zero(format!("{} since the last calibration row", self.unit()))
    }
}
