//! `[model]` and `[search]`.

use super::Size;
use super::written::{Keys, Written, path, section, texts, words};
use std::path::Path;

words! {
    /// A kind of model that mlgum trains.
    pub enum Learner {
        /// A regressor: a plane, by least squares.
        Linear = "linear",
        /// A regressor: a polynomial, by least squares.
        Polynomial = "polynomial",
        /// A regressor or a classifier: a multilayer perceptron.
        Mlp = "mlp",
        /// A regressor: a recurrent network over the window of [`lags`](ModelSource::lags).
        Gru = "gru",
        /// A classifier: Bayesian quadratic discriminant analysis.
        Qda = "qda",
        /// A classifier: the votes of trees on bootstrap samples.
        Trees = "trees",
        /// A classifier: multinomial logistic regression.
        Logistic = "logistic",
        /// A classifier: a convolutional network over one signal.
        Cnn = "cnn",
        /// A regressor: the kind, or the blend of kinds, that validation favours.
        Auto = "auto",
        /// A regressor: a plane with a penalty on its slopes.
        Ridge = "ridge",
        /// A regressor: partial least squares.
        Pls = "pls",
        /// A regressor: gradient-boosted trees.
        Boosting = "boosting",
        /// A regressor: extremely randomised trees.
        Forest = "forest",
        /// A regressor: a Gaussian process, which gives its own standard deviation.
        Gp = "gp",
    }

    /// The activation function of a network's hidden layers.
    pub enum Activation {
        /// x/(1 + e⁻ˣ).
        Silu = "silu",
        /// max(x, 0).
        Relu = "relu",
        /// The hyperbolic tangent.
        Tanh = "tanh",
    }

    /// How a quantity is scaled for training.
    pub enum Scaling {
        /// To a mean of 0 and a standard deviation of 1.
        Standard = "standard",
        /// To the range from 0 to 1.
        MinMax = "minmax",
        /// To the range from −1 to 1.
        Symmetric = "symmetric",
    }

    /// What is done to each spectrum before a regressor sees it.
    pub enum Preprocess {
        /// Nothing: each band is scaled like any other input.
        None = "none",
        /// The bands are centred, and share one scale. The others here end with this too.
        Centre = "centre",
        /// The standard normal variate.
        Snv = "snv",
        /// Savitzky and Golay's filter.
        Savgol = "savgol",
        /// The standard normal variate, and then the filter.
        SnvSavgol = "snv+savgol",
    }

    /// A Gaussian process's correlation function.
    pub enum Kernel {
        /// Matérn's, of order 5/2.
        Matern = "matern",
        /// The radial basis function.
        Rbf = "rbf",
    }

    /// The length scales of a Gaussian process.
    pub enum LengthScales {
        /// One for each input.
        Each = "each",
        /// One for all.
        Shared = "shared",
    }

    /// What a convolutional network sees of each row.
    pub enum Signal {
        /// The samples, standardised row by row.
        Standardised = "standardised",
        /// The samples as they are.
        Raw = "raw",
        /// Their autocorrelation.
        Autocorrelation = "autocorrelation",
    }

    /// A random change to a signal during training.
    pub enum Augmentation {
        /// In time.
        Stretch = "stretch",
        /// Of the order of its samples.
        Reverse = "reverse",
        /// Of its sign.
        Invert = "invert",
    }
}

section! {
    /// Where a study's model comes from, and its form: `[model]`, or an entry of `[models]`.
    pub struct ModelSource;

    /// The input quantities, in the model's order.
    inputs(names: &[impl AsRef<str>]) => "inputs": texts(names);
    /// The inputs of a trained model whose numbers stand for categories. A column of text needs no
    /// listing.
    categories(names: &[impl AsRef<str>]) => "categories": texts(names);
    /// The output quantities; by default the measurand, or else the last equation's.
    outputs(names: &[impl AsRef<str>]) => "outputs": texts(names);
    /// The output, equation or column with the model's own standard deviation.
    sd(name: &str) => "sd": name;
    /// In a budget, an uncalibrated model's own uncertainty.
    u_model(size: impl Into<Size>) => "u_model": size.into();
    /// The number of a regressor's hidden layers.
    layers(count: usize) => "layers": count;
    /// The units in each hidden layer, or the channels of a convolutional network.
    width(count: usize) => "width": count;
    /// The width of each hidden layer, in place of `layers` and `width`.
    hidden(widths: &[usize]) => "hidden": widths;
    /// A regressor's activation function.
    activation(function: Activation) => "activation": function;
    /// More than one makes an ensemble.
    members(count: usize) => "members": count;
    /// A polynomial's degree.
    degree(degree: usize) => "degree": degree;
    /// [`Learner::Auto`] leaves out trees, which are step functions.
    smooth() => "smooth": true;
    /// Ridge's weight on the squared slopes; by default cross-validation chooses it.
    penalty(weight: f64) => "penalty": weight;
    /// The latent variables of PLS; by default cross-validation chooses their number.
    components(count: usize) => "components": count;
    /// The most leaves of a boosted tree.
    leaves(count: usize) => "leaves": count;
    /// The fewest training rows in a leaf of a regressor's tree.
    min_leaf(rows: usize) => "min_leaf": rows;
    /// The share of the inputs that a forest tries at each branch, or boosting in each tree.
    input_share(share: f64) => "input_share": share;
    /// A Gaussian process's correlation function.
    kernel(kernel: Kernel) => "kernel": kernel;
    /// Whether each input has its own length scale in a Gaussian process.
    length_scales(which: LengthScales) => "length_scales": which;
    /// What is done to each spectrum before a regressor sees it.
    preprocess(steps: Preprocess) => "preprocess": steps;
    /// The first and the last input of the spectrum; by default it has all inputs.
    bands(first: &str, last: &str) => "bands": texts(&[first, last]);
    /// The bands in the window of the Savitzky-Golay filter; an odd number.
    savgol_window(bands: usize) => "savgol_window": bands;
    /// The degree of that filter's polynomial.
    savgol_degree(degree: usize) => "savgol_degree": degree;
    /// The derivative that it gives; 0 only smooths.
    savgol_derivative(order: usize) => "savgol_derivative": order;
    /// How the inputs are scaled.
    scaling(method: Scaling) => "scaling": method;
    /// How the measurand is scaled; by default like the inputs.
    target_scaling(method: Scaling) => "target_scaling": method;
    /// The inputs, or the measurand, whose logarithm is scaled.
    logarithmic(names: &[impl AsRef<str>]) => "logarithmic": texts(names);
    /// The classes of an ONNX classifier, in the order of its outputs.
    classes(names: &[impl AsRef<str>]) => "classes": texts(names);
    /// An ONNX classifier's outputs are logits.
    logits() => "logits": true;
    /// The number of trees; for boosting, the most.
    trees(count: usize) => "trees": count;
    /// The layers or blocks of a classifier's network.
    depth(count: usize) => "depth": count;
    /// The probability that a unit is dropped.
    dropout(probability: f64) => "dropout": probability;
    /// The passes with dropout whose mean is the PMF.
    passes(count: usize) => "passes": count;
    /// What a convolutional network sees of each row.
    signal(form: Signal) => "signal": form;
    /// The earlier rows that a regressor sees, or the length of a classifier's autocorrelation.
    lags(count: usize) => "lags": count;
    /// The random changes to each signal during training.
    augment(changes: &[Augmentation]) => "augment": changes;
}

impl ModelSource {
    /// Equations such as `P = V*I`, in any order.
    pub fn equations(equations: &[impl AsRef<str>]) -> Self {
        Self(Keys::of("equations", texts(equations)))
    }

    /// A model that is trained on the study's [`Training`](super::Training) rows.
    pub fn train(learner: Learner) -> Self {
        Self(Keys::of("train", learner))
    }

    /// An ONNX file.
    pub fn onnx(file: impl AsRef<Path>) -> Self {
        Self(Keys::of("onnx", path(file)))
    }

    /// A `.mlgum` file that an audit left.
    pub fn saved(file: impl AsRef<Path>) -> Self {
        Self(Keys::of("saved", path(file)))
    }

    /// For a [step](super::StudyBuilder::step) only: an audit's study file, whose model is trained
    /// and calibrated on the spot.
    pub fn study(file: impl AsRef<Path>) -> Self {
        Self(Keys::of("study", path(file)))
    }

    /// The model that [`Study::with_model`](crate::Study::with_model) supplies, or that a stage
    /// inherits.
    pub fn given() -> Self {
        Self(Keys::default())
    }
}

section! {
    /// The settings of a regressor to try: `[search]`.
    pub struct Search;

    /// Numbers of hidden layers.
    layers(counts: &[usize]) => "layers": counts;
    /// Widths of the hidden layers.
    width(counts: &[usize]) => "width": counts;
    /// Lists of the hidden layers' widths.
    hidden(widths: &[&[usize]]) => "hidden": widths;
    /// Activation functions.
    activation(functions: &[Activation]) => "activation": functions;
    /// Learning rates.
    learning_rate(rates: &[f64]) => "learning_rate": rates;
    /// For a random search, learning rates that are uniform in their logarithm.
    learning_rate_between(from: f64, to: f64) => "learning_rate": range(from, to);
    /// Batch sizes.
    batch_size(sizes: &[usize]) => "batch_size": sizes;
    /// Weight decays.
    weight_decay(decays: &[f64]) => "weight_decay": decays;
    /// For a random search, weight decays that are uniform in their logarithm.
    weight_decay_between(from: f64, to: f64) => "weight_decay": range(from, to);
    /// A polynomial's degrees.
    degree(degrees: &[usize]) => "degree": degrees;
    /// Ridge's penalties.
    penalty(weights: &[f64]) => "penalty": weights;
    /// Numbers of PLS components.
    components(counts: &[usize]) => "components": counts;
    /// Numbers of trees.
    trees(counts: &[usize]) => "trees": counts;
    /// Numbers of leaves of a boosted tree.
    leaves(counts: &[usize]) => "leaves": counts;
    /// The fewest rows in a leaf.
    min_leaf(rows: &[usize]) => "min_leaf": rows;
    /// Shares of the inputs that trees try.
    input_share(shares: &[f64]) => "input_share": shares;
    /// A Gaussian process's correlation functions.
    kernel(kernels: &[Kernel]) => "kernel": kernels;
    /// Its kinds of length scale.
    length_scales(kinds: &[LengthScales]) => "length_scales": kinds;
    /// Ways to preprocess a spectrum.
    preprocess(ways: &[Preprocess]) => "preprocess": ways;
    /// Windows of the Savitzky-Golay filter.
    savgol_window(bands: &[usize]) => "savgol_window": bands;
    /// Degrees of its polynomial.
    savgol_degree(degrees: &[usize]) => "savgol_degree": degrees;
    /// Its derivatives.
    savgol_derivative(orders: &[usize]) => "savgol_derivative": orders;
    /// Each round keeps the best third of the candidates, and trains them three times as long.
    halving() => "halving": true;
}

impl Search {
    /// Tries every combination.
    pub fn grid() -> Self {
        Self(Keys::of("method", "grid"))
    }

    /// Tries this many combinations at random.
    pub fn random(trials: usize) -> Self {
        Self(Keys::of("method", "random").with("trials", trials))
    }
}

fn range(from: f64, to: f64) -> Keys {
    Keys::of("from", from).with("to", to)
}
