//! Readings with a standard deviation that was pooled from earlier ones (JCGM 100, 4.2.4).

use super::component::{ComponentStatement, DOF, OBSERVATIONS, S, SERIES, observed, scaled};
use super::{Context, readings};
use crate::Result;
use crate::quantity::probability::{f_tail, gamma_tail};
use crate::quantity::rounding::significant;
use crate::quantity::statistics;
use crate::setting::{Entry, Section};

/// Readings contradict a pooled s if chance gives their scatter less often than this.
const SIGNIFICANCE: f64 = 0.01;

/// Whether `s` stands beside `observations`, and neither is laid over the other.
pub fn is_stated(section: &Section) -> bool {
    let both = section.get(&S).zip(section.get(&OBSERVATIONS));
    both.is_some_and(|(s, readings)| s.node.depth == readings.node.depth)
}

/// The readings give the estimate and their number, and `s` the scatter.
pub fn read(
    section: &Section,
    observations: Entry,
    unit: &str,
    context: &mut Context,
) -> Result<ComponentStatement> {
    section.forbid(
        &[&SERIES],
        observations,
        "a pooled `s` has no paired readings for",
    )?;
    let dof = section.need(&DOF, "the degrees of freedom of the pooled `s`, or inf")?;
    let s = section.require(&S, "the pooled standard deviation")?;
    let size = context.size(s, unit)?;
    let readings = readings::values(observations, unit, false, context)?.values;
    if readings.is_empty() {
        return Err(observations.must_be("a list of one reading or more"));
    }
    let mean = statistics::mean(&readings);
    if scatter_more(&readings, size.at(mean), dof) {
        context.warnings.push(format!(
            "{}: the readings have s = {}, significantly more than the pooled {}; look for a \
             cause, or remove `s` and `dof` to use their own scatter",
            s.place(),
            significant(statistics::standard_deviation(&readings), 2),
            significant(size.at(mean), 2)
        ));
    }
    let component = observed(scaled(size, (readings.len() as f64).sqrt(), dof));
    Ok(ComponentStatement::giving(mean, component))
}

/// The one-sided F test of their variance against the pooled one.
fn scatter_more(readings: &[f64], pooled: f64, dof: f64) -> bool {
    if readings.len() < 2 {
        return false;
    }
    let own_dof = (readings.len() - 1) as f64;
    let ratio = (statistics::standard_deviation(readings) / pooled).powi(2);
    if !(ratio.is_finite() && ratio > 1.0) {
        return ratio.is_infinite();
    }
    let probability = if dof.is_finite() {
        f_tail(ratio, own_dof, dof)
    } else {
        gamma_tail(own_dof / 2.0, own_dof * ratio / 2.0)
    };
    probability < SIGNIFICANCE
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noise;

    #[test]
    fn readings_rarely_contradict_their_own_s_and_mostly_a_third_of_it() {
        let draws = noise(10_000, 3);
        let rate = |pooled: f64, dof: f64| {
            let contradicts = |readings: &&[f64]| scatter_more(readings, pooled, dof);
            draws.chunks(5).filter(contradicts).count() as f64 / 2000.0
        };
        assert!((0.003..0.02).contains(&rate(1.0, f64::INFINITY)));
        assert!(rate(1.0, 20.0) < 0.02);
        assert!(rate(1.0 / 3.0, 20.0) > 0.65);
    }
}
