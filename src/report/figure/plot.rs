//! What a figure shows, before it has a size, and what `[figures]` changes in it.

use super::scene::Page;
use super::text::EM;
use super::{Axis, CorrelationMap, Grid, Panels, Scene, Tree};
use crate::error::{listed, suggestion};
use crate::report::typeset::Typeset;
use crate::study::figures::{AxisChanges, Changes, FigureSettings};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Plot {
    Panels(Panels),
    Grid(Grid),
    Correlation(CorrelationMap),
    Tree(Tree),
}

fn relabel(label: &mut Typeset, stated: Option<&String>) {
    if let Some(markup) = stated {
        *label = Typeset::markup(markup);
    }
}

fn change_axis(axis: &mut Axis, changes: &AxisChanges) {
    relabel(&mut axis.label, changes.label.as_ref());
    if let Some(limits) = changes.limits {
        *axis = axis.clone().between(limits);
    }
}

impl Plot {
    /// The figure `name`, as the settings want it.
    pub fn scene(&self, name: &str, settings: &FigureSettings) -> Scene {
        let changes = settings.named.get(name);
        let scale = settings.font_size / EM;
        let width = changes.and_then(|own| own.width).unwrap_or(settings.width);
        let page = Page {
            width: width / scale,
            plot_height: changes.and_then(|own| Some(own.height? / scale)),
            scale,
            greyscale: settings.greyscale,
        };
        match changes {
            Some(changes) => self.clone().changed(changes).laid_out(page),
            None => self.laid_out(page),
        }
    }

    fn laid_out(&self, page: Page) -> Scene {
        match self {
            Self::Panels(panels) => panels.scene(page),
            Self::Grid(grid) => grid.scene(page),
            Self::Correlation(map) => map.scene(page),
            Self::Tree(tree) => tree.scene(page),
        }
    }

    fn changed(mut self, changes: &Changes) -> Self {
        let rename = |label: &mut Typeset| relabel(label, changes.legend.get(label.plain()));
        match &mut self {
            Self::Panels(figure) => {
                change_axis(&mut figure.x, &changes.x);
                change_axis(&mut figure.y, &changes.y);
                for panel in &mut figure.panels {
                    let keyed = panel.series.iter_mut().filter(|own| !own.label.is_empty());
                    keyed.for_each(|series| rename(&mut series.label));
                }
            }
            Self::Grid(Grid { across, down, .. })
            | Self::Correlation(CorrelationMap { across, down, .. }) => {
                relabel(across, changes.x.label.as_ref());
                relabel(down, changes.y.label.as_ref());
            }
            Self::Tree(tree) => tree.keys.iter_mut().for_each(|(label, _)| rename(label)),
        }
        self
    }

    fn legend(&self) -> Vec<&str> {
        let mut labels: Vec<_> = match self {
            Self::Panels(figure) => figure.series().map(|own| own.label.plain()).collect(),
            Self::Tree(tree) => tree.keys.iter().map(|(label, _)| label.plain()).collect(),
            Self::Grid(_) | Self::Correlation(_) => Vec::new(),
        };
        labels.retain(|label| !label.is_empty());
        labels.sort_unstable();
        labels.dedup();
        labels
    }

    /// Why some of the changes do nothing in this figure.
    pub fn unused(&self, changes: &Changes) -> Vec<String> {
        let numeric = match self {
            Self::Panels(figure) => [&figure.x, &figure.y].map(|axis| axis.categories.is_empty()),
            _ => [false; 2],
        };
        let [is_x_numeric, is_y_numeric] = numeric;
        let is_tree = matches!(self, Self::Tree(_));
        let has_own_height = is_tree || matches!(self, Self::Grid(_));
        let keys = [
            ("x_limits", changes.x.limits.is_some() && !is_x_numeric),
            ("y_limits", changes.y.limits.is_some() && !is_y_numeric),
            ("x_label", changes.x.label.is_some() && is_tree),
            ("y_label", changes.y.label.is_some() && is_tree),
            ("height", changes.height.is_some() && has_own_height),
        ];
        let idle = keys.into_iter().filter(|&(_, is_idle)| is_idle);
        let idle: Vec<_> = idle.map(|(key, _)| key).collect();
        let mut reasons = Vec::new();
        if !idle.is_empty() {
            reasons.push(format!(
                "has no such axis as {} needs; leave that out",
                listed(idle)
            ));
        }
        let legend = self.legend();
        for label in changes.legend.keys() {
            if legend.is_empty() {
                reasons.push(format!("has no legend with `{label}`; leave that out"));
            } else if !legend.contains(&label.as_str()) {
                let remedy = suggestion(label, &legend);
                reasons.push(format!("has no `{label}` in its legend; {remedy}"));
            }
        }
        reasons
    }
}
