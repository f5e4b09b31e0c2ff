//! The library's settings from Python's keywords, a line for each.

use crate::keywords::{Keywords, Readable, read};
use mlgum::settings::Size;
use mlgum::unc::Propagation;
use mlgum::{Calibration, Columns, Error, Options, Result, Scoring, Table, TableAudit, Verifying};
use std::ops::RangeInclusive;

/// The library moves a number outside this range to its nearer end; the command refuses it.
const DRAWS_PER_ROW: RangeInclusive<usize> = 100..=10_000_000;

/// The keywords that every job has.
pub fn options(keywords: &mut Keywords) -> Result<Options> {
    // A pool of the job's own, because a global one would not survive a fork of the process.
    let on_all_cores = Options::default().threads(0);
    let filled = keywords
        .fill(on_all_cores)
        .set("seed", Options::seed)?
        .set("threads", Options::threads)?
        .set("sampling", Options::sampling)?
        .set("convert_units", Options::convert_units)?
        .switch("skip_bad_rows", Options::skip_bad_rows)?
        .list("missing", |options, codes| Ok(options.missing(codes)))?
        .list("report", |options, stated| {
            let add = |options: Options, text: &String| Ok(options.report(read("report", text)?));
            stated.iter().try_fold(options, add)
        })?
        .set("figures", Options::figures)?
        .set("dates", Options::dates)?
        .set("decimal", Options::decimal)?
        .set("delimiter", |options, Delimiter(byte)| {
            options.delimiter(byte)
        })?
        .text("encoding", Options::encoding)?
        .text("sheet", Options::sheet)?;
    Ok(filled.builder)
}

pub fn measuring(keywords: &mut Keywords, options: Options) -> Result<Options> {
    let filled = keywords.fill(options).try_set("draws", |options, draws| {
        if !DRAWS_PER_ROW.contains(&draws) {
            let (least, most) = DRAWS_PER_ROW.into_inner();
            return Err(Error::new(format!(
                "`draws` cannot be {draws}; give a whole number from {least} to {most}"
            )));
        }
        Ok(options.draws_per_row(draws))
    })?;
    let options = filled.builder;
    probing(keywords, options)
}

pub fn probing(keywords: &mut Keywords, options: Options) -> Result<Options> {
    Ok(keywords.fill(options).set("probe", Options::probe)?.builder)
}

pub fn calibration(keywords: &mut Keywords) -> Result<Calibration> {
    let reference: String = keywords.require("reference")?;
    let prediction: String = keywords.require("prediction")?;
    let filled = keywords
        .fill(Calibration::new(&reference, &prediction))
        .list("inputs", |settings, names| Ok(settings.inputs(&names)))?
        .list("categories", |settings, names| {
            Ok(settings.categories(&names))
        })?
        .text("model_sd", Calibration::model_sd)?
        .list("time", |settings, names| Ok(settings.time(&names)))?
        .list("noise", with_noise)?
        .set("correction", Calibration::correction)?
        .set("error_model", Calibration::error_model)?
        .set("level_width", Calibration::level_width)?
        .set("line", Calibration::line)?
        .set("min_instances", Calibration::min_instances)?
        .set("u_reference", |settings, stated| match stated {
            SizeOrColumn::Size(size) => settings.u_reference(size),
            SizeOrColumn::Column(name) => settings.u_reference_column(&name),
        })?
        .text("group", Calibration::group)?
        .set::<Size>("target", Calibration::target)?
        .set::<Size>("bias", Calibration::bias)?
        .set("coverage", Calibration::coverage)?
        .text("unit", Calibration::unit)?;
    Ok(filled.builder)
}

/// `stated` has each quantity's name, and then its noise.
fn with_noise(mut settings: Calibration, stated: Vec<String>) -> Result<Calibration> {
    let (pairs, _) = stated.as_chunks();
    for [of, size] in pairs {
        settings = match read("noise", size)? {
            SizeOrColumn::Size(size) => settings.noise(of, size),
            SizeOrColumn::Column(name) => settings.noise_column(of, &name),
        };
    }
    Ok(settings)
}

pub fn table_audit(keywords: &mut Keywords) -> Result<TableAudit> {
    let measurand: String = keywords.require("measurand")?;
    let filled = keywords
        .fill(TableAudit::new(&measurand))
        .list("inputs", |settings, names| Ok(settings.inputs(&names)))?
        .list("u", with_uncertainties)?
        .text("group", TableAudit::group)?
        .list("time", |settings, names| Ok(settings.time(&names)))?;
    Ok(filled.builder)
}

/// `stated` has each input's name, and then its uncertainty.
fn with_uncertainties(mut settings: TableAudit, stated: Vec<String>) -> Result<TableAudit> {
    let (pairs, _) = stated.as_chunks();
    for [input, size] in pairs {
        settings = settings.u(input, read::<Size>("u", size)?);
    }
    Ok(settings)
}

pub fn verifying(keywords: &mut Keywords) -> Result<Verifying> {
    let filled = keywords
        .fill(Verifying::default())
        .text("reference", Verifying::reference)?
        .set("u_reference", |settings, stated| match stated {
            SizeOrColumn::Size(size) => settings.u_reference(size),
            SizeOrColumn::Column(name) => settings.u_reference_column(&name),
        })?
        .switch("update", Verifying::update)?;
    Ok(filled.builder)
}

pub fn scoring(keywords: &mut Keywords) -> Result<Scoring> {
    let filled = keywords
        .fill(Scoring::default())
        .text("label", Scoring::label)?
        .list("classes", |settings, names| Ok(settings.classes(names)))?
        .text("prefix", Scoring::prefix)?
        .text("positive", Scoring::positive)?
        .switch("logits", Scoring::logits)?
        .text("id", Scoring::id)?
        .text("group", Scoring::group)?
        .text("by", Scoring::by)?
        .text("votes", |settings, text| match text.parse() {
            Ok(count) => settings.votes(count),
            Err(_) => settings.votes_column(text),
        })?
        .text("area", |settings, text| match text.parse() {
            Ok(area) => settings.area(area),
            Err(_) => settings.area_column(text),
        })?
        .text("mapped", Scoring::mapped)?
        .text("strata", |settings, path| {
            settings.strata(Table::file(path))
        })?
        .list("stratum_areas", with_strata)?
        .text("stratum", Scoring::stratum)?
        .text("weight", Scoring::weight)?
        .set("sets", Scoring::sets)?
        .set("max_total_gap", Scoring::max_total_gap)?
        .set("alpha", Scoring::alpha)?
        .list("star", |settings, texts| {
            let names = texts.iter().flat_map(|text| text.split(','));
            let statistics: Result<Vec<_>> = names.map(|name| read("star", name)).collect();
            Ok(settings.star(statistics?))
        })?
        .set("clip", Scoring::clip)?
        .set("coverage", Scoring::coverage)?
        .set("max_ece", Scoring::max_ece)?
        .set("max_loss", Scoring::max_loss)?;
    Ok(filled.builder)
}

/// `stated` has each stratum's name, and then its area.
fn with_strata(settings: Scoring, stated: Vec<String>) -> Result<Scoring> {
    let (pairs, _) = stated.as_chunks();
    let names: Vec<_> = pairs.iter().map(|[name, _]| name.as_str()).collect();
    let areas = pairs.iter().map(|[_, area]| read("strata", area));
    let areas: Vec<f64> = areas.collect::<Result<_>>()?;
    let columns = Columns::new().with("stratum", names).with("area", areas);
    Ok(settings.strata(Table::try_from(columns)?))
}

pub fn propagation(keywords: &mut Keywords, through: Propagation) -> Result<Propagation> {
    let filled = keywords
        .fill(through)
        .text("unit", Propagation::unit)?
        .set("method", Propagation::method)?
        .set("draws", Propagation::draws)?
        .list(
            "mean",
            |settings, dimensions| Ok(settings.mean(&dimensions)),
        )?
        .set("model_error", Propagation::model_error)?
        .set("spelling", Propagation::spelling)?;
    Ok(filled.builder)
}

struct Delimiter(u8);

impl Readable for Delimiter {
    fn read(text: &str) -> Result<Self, String> {
        match text.as_bytes() {
            b"tab" | b"\\t" => Ok(Self(b'\t')),
            b"space" => Ok(Self(b' ')),
            &[byte] => Ok(Self(byte)),
            _ => Err("give one ASCII character, \"tab\" or \"space\"".into()),
        }
    }
}

enum SizeOrColumn {
    Size(Size),
    Column(String),
}

/// As in a study, text that starts like a number is a size.
impl Readable for SizeOrColumn {
    fn read(text: &str) -> Result<Self, String> {
        if text.starts_with(|c: char| c.is_ascii_digit() || matches!(c, '-' | '.')) {
            Size::read(text).map(Self::Size)
        } else {
            Ok(Self::Column(text.into()))
        }
    }
}
