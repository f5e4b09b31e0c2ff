//! What stands for the result where the measurand is a class.

use crate::check::CheckKind;
use crate::jobs::Evaluation;
use crate::nominal::Assessment;
use crate::quantity::rounding::degrees_of_freedom;
use crate::report::statement::Statement;

const ON_NOMINAL: &str = "A class is a nominal property (VIM 1.30), which has no expanded \
    uncertainty. The result for each row is its PMF (Bilson et al., 3.2).";

pub fn paragraphs(evaluations: &[Evaluation]) -> Vec<String> {
    let has_pmfs = (evaluations.iter()).any(|one| !one.assessment.has_hard_labels);
    let mut paragraphs = Vec::from_iter(has_pmfs.then(|| ON_NOMINAL.to_string()));
    for evaluation in evaluations {
        let lead = match evaluation.name.as_str() {
            "" => String::new(),
            name => format!("{name}: "),
        };
        let mut checks = evaluation.verdict.checks.iter();
        let doubt = match checks.any(|one| one.name == CheckKind::Independence && one.has_failed())
        {
            true => {
                " These rows repeat training rows, so the accuracy on new ones is not established."
            }
            false => "",
        };
        paragraphs.extend(of_accuracy(&evaluation.assessment).map(|text| lead + &text + doubt));
    }
    paragraphs
}

fn of_accuracy(found: &Assessment) -> Option<String> {
    let overall = found.accuracy.as_ref()?.overall;
    let sample = found.sample.as_ref()?;
    let statement = Statement {
        name: "Overall accuracy",
        unit: "%",
        value: 100.0 * overall.estimate?,
        u: 100.0 * overall.u.filter(|&u| u > 0.0)?,
        expanded: 100.0 * overall.expanded?,
        k: overall.k?,
        is_relative: false,
    };
    Some(format!(
        "{} The uncertainty is that of sampling the labelled rows (Olofsson et al.). The factor \
         is for a coverage probability of about 95 %, from the t distribution or, for a large \
         sample, the normal one. The degrees of freedom are {}. A class whose uncertainty \
         rests on few labels has a larger factor. {}",
        statement.sentence(),
        degrees_of_freedom(overall.dof?),
        sample.assumes
    ))
}
