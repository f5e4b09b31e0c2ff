//! The settings of `score`. Each method is named like the command's flag.

use super::names::named;
use super::{SetKind, Statistic};
use crate::api::allowed::{COVERAGE, FRACTION, POSITIVE};
use crate::error::bail;
use crate::files::probabilities::PerRow;
use crate::{Result, Scoring, Table};

impl Scoring {
    /// Names the column of true classes. A row whose cell is empty is unlabelled.
    pub fn label(mut self, column: &str) -> Self {
        self.label = Some(column.into());
        self
    }

    /// Names the classes, whose columns are otherwise detected.
    pub fn classes(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.classes = names.into_iter().map(Into::into).collect();
        self
    }

    /// What stands before the class in its column's name, such as `prob_`.
    pub fn prefix(mut self, prefix: &str) -> Self {
        self.prefix = Some(prefix.into());
        self
    }

    /// The class that a lone column of probabilities is for.
    pub fn positive(mut self, class: &str) -> Self {
        self.positive = Some(class.into());
        self
    }

    /// Takes the columns for logits.
    pub fn logits(mut self) -> Self {
        self.logits = true;
        self
    }

    /// Rows with the same value in this column are passes over one observation.
    pub fn id(mut self, column: &str) -> Self {
        self.id = Some(column.into());
        self
    }

    /// Names a column, such as the subject, whose groups are resampled whole.
    pub fn group(mut self, column: &str) -> Self {
        self.group = Some(column.into());
        self
    }

    /// Also evaluates each value of this column on its own.
    pub fn by(mut self, column: &str) -> Self {
        self.by = Some(column.into());
        self
    }

    /// The number of votes behind every PMF, for the interval of the standard deviation from the
    /// mode.
    pub fn votes(mut self, count: f64) -> Self {
        self.votes = Some(PerRow::Constant(count));
        self
    }

    /// The column with the number of votes behind each PMF.
    pub fn votes_column(mut self, column: &str) -> Self {
        self.votes = Some(PerRow::Column(column.into()));
        self
    }

    /// The area of every row, for the class totals.
    pub fn area(mut self, area: f64) -> Self {
        self.area = Some(PerRow::Constant(area));
        self
    }

    /// The column with each row's area.
    pub fn area_column(mut self, column: &str) -> Self {
        self.area = Some(PerRow::Column(column.into()));
        self
    }

    /// Names a column of mapped classes, which take the place of probabilities.
    pub fn mapped(mut self, column: &str) -> Self {
        self.mapped = Some(column.into());
        self
    }

    /// Takes the rows for a stratified sample. The table has the columns `stratum` and `area`, and
    /// the strata are the mapped or modal classes unless [`stratum`](Self::stratum) names a column.
    pub fn strata(mut self, areas: Table) -> Self {
        self.strata = Some(areas);
        self
    }

    /// Names the column of the strata that the labelled rows were drawn from; `modal_class` stands
    /// for each row's modal class. Without [`strata`](Self::strata), the table is the whole map.
    pub fn stratum(mut self, column: &str) -> Self {
        self.stratum = Some(column.into());
        self
    }

    /// Names the column with the number of the map's rows that each labelled row stands for.
    pub fn weight(mut self, column: &str) -> Self {
        self.weight = Some(column.into());
        self
    }

    /// The α of the α-quadratic entropy, above 0 and at most 1; by default 0.5.
    pub fn alpha(mut self, alpha: f64) -> Self {
        self.settings.alpha = alpha;
        self
    }

    /// The statistics whose F* transform is wanted too. The entropy's is always given.
    pub fn star(mut self, statistics: impl IntoIterator<Item = Statistic>) -> Self {
        self.settings.starred = statistics.into_iter().collect();
        self
    }

    /// The least probability that the cross-entropy takes; by default 0.
    pub fn clip(mut self, probability: f64) -> Self {
        self.settings.clip = probability;
        self
    }

    /// The coverage probability of the conformal sets, from 0.5 to 0.99999; by default 0.95.
    pub fn coverage(mut self, probability: f64) -> Self {
        self.settings.coverage = probability;
        self
    }

    /// Whether those sets hold over all rows, which is the default, or in each class.
    pub fn sets(mut self, kind: SetKind) -> Self {
        self.settings.sets = kind;
        self
    }

    /// The limit for the gap between a class's expected and labelled totals, relative to the
    /// larger; by default 0.05.
    pub fn max_total_gap(mut self, limit: f64) -> Self {
        self.settings.most_total_gap = limit;
        self
    }

    /// The limit for the expected calibration error; by default 0.05.
    pub fn max_ece(mut self, limit: f64) -> Self {
        self.settings.most_ece = limit;
        self
    }

    /// A limit for the share of rows whose modal class is wrong.
    pub fn max_loss(mut self, limit: f64) -> Self {
        self.settings.most_loss = Some(limit);
        self
    }

    /// Refuses settings that do not go together.
    fn check_combination(&self) -> Result<()> {
        let first_given = |settings: &[(&'static str, bool)]| {
            let mut given = settings.iter().filter(|(_, is_given)| *is_given);
            given.next().map(|&(name, _)| name)
        };
        let of_probabilities = first_given(&[
            ("logits", self.logits),
            ("prefix", self.prefix.is_some()),
            ("positive", self.positive.is_some()),
            ("id", self.id.is_some()),
            ("votes", self.votes.is_some()),
            ("sets", self.settings.sets != SetKind::Overall),
        ]);
        if let Some(name) = of_probabilities.filter(|_| self.mapped.is_some()) {
            bail!(Setting: "--{name} is for probabilities, and --mapped for hard labels; give one");
        }
        let of_sample = first_given(&[
            ("strata", self.strata.is_some()),
            ("stratum", self.stratum.is_some()),
            ("weight", self.weight.is_some()),
        ]);
        if let Some(name) = of_sample.filter(|_| self.label.is_none()) {
            bail!(Setting: "--{name} describes the labelled rows; name their column with --label");
        }
        if self.strata.is_some() && matches!(self.area, Some(PerRow::Constant(_))) {
            bail!(
                Setting: "the totals take their unit from the areas of --strata; convert those, and \
                          leave out --area"
            );
        }
        Ok(())
    }

    /// Refuses a setting that is out of range.
    pub(crate) fn check(&self) -> Result<()> {
        self.check_combination()?;
        let settings = &self.settings;
        for (setting, per_row) in [("votes", &self.votes), ("area", &self.area)] {
            if let Some(PerRow::Constant(number)) = per_row {
                POSITIVE.check(setting, *number)?;
            }
        }
        for statistic in &settings.starred {
            let name = statistic.name();
            named(&Statistic::STARRABLE, name)
                .map_err(|e| e.during(format!("`star` cannot have `{name}`")))?;
        }
        FRACTION.check("alpha", settings.alpha)?;
        FRACTION.check("clip", (settings.clip != 0.0).then_some(settings.clip))?;
        COVERAGE.check("coverage", settings.coverage)?;
        FRACTION.check("max_total_gap", settings.most_total_gap)?;
        FRACTION.check("max_ece", settings.most_ece)?;
        FRACTION.check("max_loss", settings.most_loss)
    }
}
