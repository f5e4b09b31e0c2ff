//! The results of `unc`. A value that is missing or unknown is NaN.

use crate::unc::Method;
use crate::{field, jobs};

results! {
    /// The uncertainties that a NetCDF file holds.
    pub struct Inventory from found: &jobs::FileDescription {
        /// The variables that have components, or the one that was asked for.
        variables: Vec<Variable> = found.variables.iter().map(Variable::of).collect(),
        /// The elements that were asked for.
        points: Vec<Element> = found.points.iter().map(Element::of).collect(),
        /// The correlation matrix of those elements.
        correlation: Vec<Vec<f64>> = found.correlation.clone(),
        /// What breaks the conventions, or had to be assumed.
        irregularities: Vec<String> = found.irregularities.clone(),
    }

    /// What a propagation through a field gave.
    pub struct Propagated from found: &jobs::PropagationSummary {
        /// The method that was used.
        method: Method = found.method,
        /// For Monte Carlo, the largest relative standard error of an element's uncertainty.
        standard_error: Option<f64> = found.standard_error,
        /// The output, and then the variables that go with it.
        variables: Vec<Variable> = found.variables.iter().map(Variable::of).collect(),
        /// The elements outside a calibrated model's domain.
        elements_outside_domain: usize = found.elements_outside_domain,
        /// The elements that have all their inputs, and no value or no uncertainty.
        elements_undefined: usize = found.elements_undefined,
    }

    /// A variable and its uncertainty, summarised over its elements.
    pub struct Variable from variable: &field::Variable {
        /// Its name.
        name: String = variable.name.clone(),
        /// Its unit.
        unit: String = variable.unit.clone(),
        /// Its dimensions, the slowest first.
        dimensions: Vec<Dimension> = dimensions(&variable.dimensions),
        /// The number of its elements.
        elements: usize = variable.elements,
        /// Those without a value.
        missing: usize = variable.missing,
        /// Its values.
        value: Spread = Spread::of(&variable.value),
        /// Their total uncertainties.
        total: Spread = Spread::of(&variable.total),
        /// Its components of uncertainty.
        components: Vec<Component> = variable.components.iter().map(Component::of).collect(),
    }

    /// A dimension of a variable.
    pub struct Dimension from dimension: &field::Dimension {
        /// Its name.
        name: String = dimension.name.clone(),
        /// Its length.
        size: usize = dimension.size,
    }

    /// One component of a variable's uncertainty.
    pub struct Component from component: &field::Component {
        /// The name of the variable that holds it.
        name: String = component.name.clone(),
        /// The name of its distribution.
        distribution: String = component.distribution.clone(),
        /// Its correlation along the dimensions, in words.
        correlation: Vec<String> = component.correlation.clone(),
        /// Its standard uncertainties.
        u: Spread = Spread::of(&component.u),
    }

    /// The range of a value over the elements.
    pub struct Spread from range: &field::Range {
        /// The least.
        least: f64 = range.least,
        /// The median.
        median: f64 = range.median,
        /// The greatest.
        most: f64 = range.most,
    }

    /// One element of a variable, with the parts of its uncertainty.
    pub struct Element from point: &jobs::Point {
        /// Its indices, as in `time=0,lat=2`.
        at: String = point.at.clone(),
        /// Its value.
        value: f64 = point.value,
        /// Its total uncertainty.
        total: f64 = point.total,
        /// The part that is independent between elements.
        random: f64 = point.random,
        /// The part that is common to all elements.
        systematic: f64 = point.systematic,
        /// The part with any other correlation.
        structured: f64 = point.structured,
    }
}

fn dimensions(field::Grid(dimensions): &field::Grid) -> Vec<Dimension> {
    dimensions.iter().map(Dimension::of).collect()
}
