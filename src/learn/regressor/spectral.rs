//! Another regressor, after the preprocessing of a spectrum.

use super::{Kind, Learner, Problem, Recipe, Stated, Trained};
use crate::Result;
use crate::error::{bail, counted, error, suggestion};
use crate::learn::Dataset;
use crate::model::spectrum::{Preprocessing, SavitzkyGolay};
use crate::model::{Form, Regressor};
use crate::progress::Task;
use crate::setting::{Choice, Count, Keys, Names, keys};
use ndarray::{ArrayView1, ArrayView2, s};
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// The variate of two bands is always ±1/√2.
const FEWEST_BANDS: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Steps {
    None,
    Centre,
    Snv,
    Savgol,
    SnvSavgol,
}

const NAMED_STEPS: [(&str, Steps); 5] = [
    ("none", Steps::None),
    ("centre", Steps::Centre),
    ("snv", Steps::Snv),
    ("savgol", Steps::Savgol),
    ("snv+savgol", Steps::SnvSavgol),
];

keys! {
    pub KEYS:
    /// What is done to each spectrum before the model sees it
    PREPROCESS: Steps = "preprocess", Choice(&NAMED_STEPS);
    /// The bands in the window of the Savitzky-Golay filter; an odd number
    WINDOW: usize = "savgol_window", Count::between(3, 999), default 11;
    /// The degree of the filter's polynomial
    DEGREE: usize = "savgol_degree", Count::between(0, 6), default 2;
    /// The derivative that the filter gives; 0 only smooths
    DERIVATIVE: usize = "savgol_derivative", Count::between(0, 4), default 1;
    /// The first and the last input of the spectrum; by default it has all inputs
    BANDS = "bands", Names;
}

pub const SEARCHED: Keys = &[&PREPROCESS, &WINDOW, &DEGREE, &DERIVATIVE];

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Filter {
    pub window: usize,
    pub degree: usize,
    pub derivative: usize,
}

impl Default for Filter {
    fn default() -> Self {
        Self {
            window: (WINDOW.default)(),
            degree: (DEGREE.default)(),
            derivative: (DERIVATIVE.default)(),
        }
    }
}

impl Filter {
    fn read(stated: &Stated) -> Result<Self> {
        let filter = Self {
            window: stated.read(&WINDOW)?,
            degree: stated.read(&DEGREE)?,
            derivative: stated.read(&DERIVATIVE)?,
        };
        let Self {
            window,
            degree,
            derivative,
        } = filter;
        let (key, fault) = if window.is_multiple_of(2) {
            let fault = format!("`savgol_window` is {window}, which has no middle; make it odd");
            (&WINDOW, fault)
        } else if degree >= window {
            let fault = format!(
                "a window of {window} bands cannot fix a polynomial of degree {degree}; raise \
                 `savgol_window`, or lower `savgol_degree`"
            );
            (&WINDOW, fault)
        } else if derivative > degree {
            let fault = format!(
                "derivative {derivative} of a polynomial of degree {degree} is 0; raise \
                 `savgol_degree`, or lower `savgol_derivative`"
            );
            (&DERIVATIVE, fault)
        } else {
            return Ok(filter);
        };
        Err(match stated.get(key) {
            Some(entry) => entry.error(fault),
            None => stated.model.error(fault),
        })
    }
}

/// The names of a spectrum's first and last input.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Bands {
    pub first: String,
    pub last: String,
}

impl Bands {
    pub fn read(stated: &Stated) -> Result<Option<Self>> {
        let Some(entry) = stated.get(&BANDS) else {
            return Ok(None);
        };
        let [first, last] = (entry.names()?.try_into())
            .map_err(|_| entry.must_be("two names: the spectrum's first and last input"))?;
        Ok(Some(Self { first, last }))
    }

    pub fn among(&self, inputs: &[String]) -> Result<Range<usize>> {
        let place = |name: &String| {
            let found = inputs.iter().position(|input| input == name);
            found.ok_or_else(|| {
                error!(
                    "`bands` names `{name}`, which is no input; {}",
                    suggestion(name, inputs)
                )
            })
        };
        let first = place(&self.first)?;
        let last = place(&self.last)?;
        Ok(first.min(last)..first.max(last) + 1)
    }
}

/// What is done to a spectrum. Whatever that is, its bands are then scaled by one common factor,
/// since a factor for each would give a band of mere noise the weight of a peak.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Treatment {
    pub snv: bool,
    pub savgol: Option<Filter>,
    pub bands: Option<Bands>,
}

impl Treatment {
    pub fn is_stated(stated: &Stated) -> bool {
        stated.get(&PREPROCESS).is_some()
    }

    pub fn refuse_filter_keys(stated: &Stated) -> Result<()> {
        let why = "goes with `preprocess = \"savgol\"` or \"snv+savgol\"";
        refuse(stated, &[&WINDOW, &DEGREE, &DERIVATIVE], why)
    }

    /// None if the inputs are left as they are.
    pub fn read(stated: &Stated) -> Result<Option<Self>> {
        let steps = stated.read(&PREPROCESS)?.unwrap_or(Steps::None);
        let has_filter = matches!(steps, Steps::Savgol | Steps::SnvSavgol);
        // In a search, the keys may be meant for another of its points.
        if !stated.search.has(&PREPROCESS) {
            if !has_filter {
                Self::refuse_filter_keys(stated)?;
            }
            if steps == Steps::None {
                refuse(stated, &[&BANDS], "goes with `preprocess`")?;
            }
        }
        if steps == Steps::None {
            return Ok(None);
        }
        Ok(Some(Self {
            snv: matches!(steps, Steps::Snv | Steps::SnvSavgol),
            savgol: has_filter.then(|| Filter::read(stated)).transpose()?,
            bands: Bands::read(stated)?,
        }))
    }

    pub fn before(&self, model: Recipe) -> Recipe {
        Recipe::from(SpectralSettings {
            treatment: self.clone(),
            model: Box::new(model),
        })
    }

    fn describe(&self) -> String {
        let filter = self.savgol.map(|filter| {
            let action = match filter.derivative {
                0 => "smoothing".into(),
                order => format!("derivative {order}"),
            };
            format!(
                "Savitzky-Golay {action} ({} bands, degree {})",
                filter.window, filter.degree
            )
        });
        match (self.snv, filter) {
            (false, None) => "centring".into(),
            (true, None) => "SNV".into(),
            (false, Some(filter)) => filter,
            (true, Some(filter)) => format!("SNV and {filter}"),
        }
    }

    fn preprocessing(&self, data: &Dataset) -> Result<Preprocessing> {
        if data.lags > 0 {
            bail!("`preprocess` takes the spectrum of one row; remove it, or `lags`");
        }
        let bands = match &self.bands {
            Some(stated) => stated.among(&data.names)?,
            None => 0..data.names.len(),
        };
        if let Some(band) = bands.clone().find(|&band| is_indicator(data, band)) {
            bail!(
                "`{}` stands for a category, and is no band of a spectrum; give the first and the \
                 last band as `bands`",
                data.names[band]
            );
        }
        let needed = self.savgol.map_or(FEWEST_BANDS, |filter| filter.window);
        if bands.len() < needed {
            bail!(
                "the spectrum has {}, and {} needs {needed}; check `inputs` and `bands`",
                counted(bands.len(), "band"),
                self.describe()
            );
        }
        let weights = |filter: Filter| {
            SavitzkyGolay::new(filter.window, filter.degree, filter.derivative)
                .ok_or_else(|| error!("the filter has no weights; lower `savgol_degree`"))
        };
        Ok(Preprocessing {
            bands,
            snv: self.snv,
            filter: self.savgol.map(weights).transpose()?,
        })
    }
}

/// Whether an input is one of the columns that a category was turned into.
fn is_indicator(data: &Dataset, input: usize) -> bool {
    let is_a_flag = |&value: &f64| value == 0.0 || value == 1.0 || value.is_nan();
    data.names[input].contains(" = ") && data.inputs.column(input).iter().all(is_a_flag)
}

/// Refuses keys that would have no effect, unless a stage only inherits them.
fn refuse(stated: &Stated, keys: Keys, why: &str) -> Result<()> {
    let depth = (stated.get(&PREPROCESS)).map_or(usize::MAX, |entry| entry.node.depth);
    let mut given = keys.iter().filter_map(|&key| stated.get(key));
    match given.find(|entry| entry.node.depth <= depth) {
        Some(entry) => Err(entry.error(format!("`{}` {why}; add that, or remove it", entry.key))),
        None => Ok(()),
    }
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct SpectralSettings {
    #[serde(flatten)]
    pub treatment: Treatment,
    pub model: Box<Recipe>,
}

impl Learner for SpectralSettings {
    const KINDS: &[Kind] = &[];
    const HOLDS_REGRESSORS: bool = true;

    type Fitted = Spectral;
    const FORM: &str = "spectral";

    fn describe(&self) -> String {
        let treatment = self.treatment.describe();
        format!("{}, after {treatment}", self.model.describe())
    }

    fn inner(&self) -> Option<&Recipe> {
        Some(&self.model)
    }

    fn train(&self, problem: &Problem, task: &dyn Task) -> Result<Trained<Spectral>> {
        let preprocessing = self.treatment.preprocessing(problem.training)?;
        let mut inner = problem.within(|rows| preprocessing.apply(rows));
        for rows in std::iter::once(&inner.training).chain(&inner.validation) {
            let spectra = rows.inputs.slice(s![.., preprocessing.bands.clone()]);
            let is_undefined = |spectrum: ArrayView1<f64>| spectrum[0].is_nan();
            if let Some(row) = spectra.rows().into_iter().position(is_undefined) {
                let cause = "the spectrum is flat, so it has no SNV; remove the row";
                return Err(error!("{cause}").at(rows.place(row)));
            }
        }
        inner.scaling.bands = preprocessing.bands.clone();
        let fit = self.model.fit(inner.fitting(problem), task)?;
        let settled = self.treatment.before(fit.settled.clone());
        let trained = fit.held_by(|regressor| Spectral {
            preprocessing,
            regressor,
        });
        Ok(trained.settled_as(settled))
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Spectral {
    preprocessing: Preprocessing,
    regressor: Regressor,
}

impl Form for Spectral {
    fn members(&self, rows: ArrayView2<f64>) -> Vec<Vec<f64>> {
        let treated = self.preprocessing.apply(rows.to_owned());
        let mut members = self.regressor.member_values(treated.view());
        // Trees would take the bands of a flat spectrum for missing values.
        for (row, first) in (treated.column(self.preprocessing.bands.start).iter()).enumerate() {
            if first.is_nan() {
                members.iter_mut().for_each(|member| member[row] = f64::NAN);
            }
        }
        members
    }

    fn standard_deviations(&self, rows: ArrayView2<f64>) -> Option<Vec<f64>> {
        let treated = self.preprocessing.apply(rows.to_owned());
        self.regressor.deviations(treated.view())
    }

    fn is_well_formed(&self, inputs: usize) -> bool {
        self.preprocessing.is_well_formed(inputs) && self.regressor.fits(inputs)
    }

    fn is_stepwise(&self) -> bool {
        self.regressor.form.is_stepwise()
    }
}
