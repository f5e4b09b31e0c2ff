//! Progress bars on standard error, drawn only when it is a terminal.

use crate::progress::{Progress, Task};
use crate::report::printable;
use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

#[derive(Default)]
pub struct Bars(MultiProgress);

impl Progress for Bars {
    fn start(&self, label: &str, total: u64) -> Box<dyn Task> {
        let template = if total == 0 {
            "{spinner} {human_pos} done  {wide_msg}"
        } else {
            "{bar:30} {percent:>3} %  {eta:>3} left  {wide_msg}"
        };
        let style =
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(total)
            .with_style(style)
            .with_message(printable(label))
            .with_finish(ProgressFinish::AndClear);
        Box::new(self.0.add(bar))
    }
}

impl Task for ProgressBar {
    fn advance(&self, steps: u64) {
        self.inc(steps);
    }
}
