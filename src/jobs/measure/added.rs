//! The columns that `measure` adds to the user's table.

use super::results::{Answer, MeasuredRow, Quantity};
use crate::files::saved::CalibratedModel;
use crate::files::table::{Cell, Kind, distinct_from};

/// A column of numbers, and where a row's result has its value.
struct Figure {
    name: &'static str,
    value: fn(&Quantity) -> Option<f64>,
}

const fn figure(name: &'static str, value: fn(&Quantity) -> Option<f64>) -> Figure {
    Figure { name, value }
}

const LEADING: [Figure; 7] = [
    figure("estimate", |found| found.estimate),
    figure("u_physical", |found| found.u_physical),
    figure("u_model", |found| found.u_model),
    figure("u_combined", |found| found.u_combined),
    figure("lower", |found| found.interval.map(|[lower, _]| lower)),
    figure("upper", |found| found.interval.map(|[_, upper]| upper)),
    figure("se_u_physical", |found| found.se_u_physical),
];
/// These follow the note, so that the columns before it keep their places.
const EXPANSION: [Figure; 3] = [
    figure("expanded", |found| found.expanded),
    figure("k", |found| found.k),
    figure("dof", |found| found.dof),
];
const DRIFT: [Figure; 2] = [
    figure("age", |found| found.age),
    figure("u_drift", |found| found.u_drift),
];

struct Added {
    name: String,
    kind: Kind,
}

fn added(name: impl Into<String>, kind: Kind) -> Added {
    let name = name.into();
    Added { name, kind }
}

impl CalibratedModel {
    /// False where the table has its probabilities under the names that they would get.
    fn adds_pmf(&self) -> bool {
        let is_so_named = |name: &String| name.starts_with("prob_");
        !(self.record.takes_probabilities() && self.model.inputs().iter().all(is_so_named))
    }

    /// Up to the note, and for a classifier the recalibrated PMF after it.
    fn leading_columns(&self) -> Vec<Added> {
        let mut columns = Vec::new();
        if self.record.curve.is_some() {
            columns.extend(LEADING.map(|figure| added(figure.name, Kind::Number)));
        } else {
            let probability = |class| added(format!("prob_{class}"), Kind::Number);
            let classes = self.model.outputs().iter().filter(|_| self.adds_pmf());
            columns.push(added("modal_class", Kind::Text));
            columns.extend(classes.map(probability));
            columns.extend(["entropy", "sdm"].map(|name| added(name, Kind::Number)));
            columns.push(added("conformal_set", Kind::Text));
        }
        columns.push(added("outside_domain", Kind::Boolean));
        columns.push(added("note", Kind::Text));
        if self.record.classes.recalibration.is_some() {
            let probability = |class| added(format!("recalibrated_prob_{class}"), Kind::Number);
            columns.push(added("recalibrated_class", Kind::Text));
            columns.extend(self.model.outputs().iter().map(probability));
        }
        columns
    }

    fn trailing_figures(&self) -> impl Iterator<Item = &'static Figure> {
        let expansion = self.record.curve.as_ref().map(|_| &EXPANSION);
        let drift = self.record.drift().map(|_| &DRIFT);
        expansion
            .into_iter()
            .flatten()
            .chain(drift.into_iter().flatten())
    }

    pub(crate) fn result_kinds(&self) -> Vec<Kind> {
        let leading = self.leading_columns().into_iter().map(|column| column.kind);
        leading
            .chain(self.trailing_figures().map(|_| Kind::Number))
            .collect()
    }

    /// Names that differ from the table's `own`. A column `k` or `age` is common, so it renames
    /// only the result that it clashes with.
    pub(super) fn result_names(&self, own: &[String], warnings: &mut Vec<String>) -> Vec<String> {
        let wanted: Vec<_> = self
            .leading_columns()
            .into_iter()
            .map(|column| column.name)
            .collect();
        let mut names = distinct_from(own, &wanted);
        if names != wanted {
            warnings.push(format!(
                "the table has a column named like one of the results, so theirs are `{}` and so on",
                names[0]
            ));
        }
        let is_renamed = names != wanted;
        for Figure { name, .. } in self.trailing_figures() {
            let distinct = distinct_from(own, &[name.to_string()]).concat();
            if distinct != *name && !is_renamed {
                warnings.push(format!(
                    "the table has a column `{name}`, so that result is in `{distinct}`"
                ));
            }
            names.push(distinct);
        }
        names
    }

    /// In the order of `result_names`.
    pub(super) fn cells<'a>(&self, row: &'a MeasuredRow) -> Vec<Cell<'a>> {
        let text = |text: Option<&'a str>| {
            text.filter(|text| !text.is_empty())
                .map_or(Cell::Empty, Cell::Text)
        };
        let flags = [Cell::Boolean(row.outside_domain), text(Some(&row.note))];
        let mut cells = Vec::new();
        match &row.answer {
            Answer::Quantity(found) => {
                let cell = |figure: &Figure| Cell::from((figure.value)(found));
                cells.extend(LEADING.iter().map(cell));
                cells.extend(flags);
                cells.extend(self.trailing_figures().map(cell));
            }
            Answer::Class {
                modal_class,
                pmf,
                entropy,
                sdm,
                conformal_set,
                recalibrated,
            } => {
                cells.push(text(modal_class.as_deref()));
                if self.adds_pmf() {
                    cells.extend(pmf.iter().map(|&(_, probability)| Cell::from(probability)));
                }
                cells.extend([*entropy, *sdm].map(Cell::from));
                cells.push(text(conformal_set.as_deref()));
                cells.extend(flags);
                if let Some(found) = recalibrated {
                    cells.push(Cell::Text(&found.modal_class));
                    cells.extend(found.pmf.iter().map(|&(_, q)| Cell::Number(q)));
                } else if self.record.classes.recalibration.is_some() {
                    cells.extend(vec![Cell::Empty; 1 + pmf.len()]);
                }
            }
        }
        cells
    }
}
