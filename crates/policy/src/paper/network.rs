//! The two encoders, over sufficient statistics or over the set of runs, and the emitter.
//!
//! Every entry of XᵀX over main effects and pairs is a sum of products of one to four distinct
//! factors, so the encoder takes each such product once.

use burn::tensor::activation::softplus;
use burn::tensor::{Int, Tensor};
use dabs_engine::model::{Noise, Term};

use crate::weights::{DeviceWeights, Layout};
use crate::{Encoder, Recipe, Start};

/// The frequencies of the set encoder's positional features.
const FREQUENCIES: usize = 4;

/// The design matrix's columns: main effects, and pairs if the prior has them.
pub fn terms(recipe: &Recipe) -> Vec<Term> {
    let factors = recipe.factors.max();
    let pairs = Term::pairs(factors).filter(|_| recipe.prior.interaction_probability > 0.0);
    (0..factors).map(Term::main).chain(pairs).collect()
}

/// The distinct products of two columns, as pairs of column indices. Index `terms.len()` is the constant.
pub fn products(recipe: &Recipe) -> Vec<(i32, i32)> {
    let terms = terms(recipe);
    let mut products: Vec<(i32, i32)> = (0..terms.len()).map(|column| (column as i32, terms.len() as i32)).collect();
    let has_pairs = terms.len() > recipe.factors.max();
    for (left, a) in terms.iter().enumerate() {
        let follows = |b: &Term| a.factors().1 < b.factors().0 && (!has_pairs || !a.is_main());
        products
            .extend(terms.iter().enumerate().filter(|(_, b)| follows(b)).map(|(right, _)| (left as i32, right as i32)));
    }
    products
}

/// The size of a typical noise standard deviation under the prior.
pub fn noise_unit(noise: Noise) -> f64 {
    (noise.scale / noise.shape).sqrt()
}

pub fn layout(recipe: &Recipe) -> Layout {
    let Recipe { factors, budget, training, .. } = recipe;
    let [factors, width, encoding] = [factors.max(), training.width, training.encoding];
    let mut layout = Layout::default();
    layout.matrix("static", [budget.max(), factors], 0.3);
    layout.matrix("empty", [1, encoding], 0.0);
    match training.encoder {
        Encoder::Statistics => {
            layout.matrix("encoder.design", [products(recipe).len(), width], 0.5);
            layout.linear("encoder.response", [terms(recipe).len() + 1, width], 0.5);
            layout.matrix("encoder.magnitude", [terms(recipe).len() + 1, width], 1.0);
        }
        Encoder::Set => layout.linear("encoder.run", [factors + 2 + 2 * FREQUENCIES, width], 1.0),
    }
    layout.linear("encoder.output", [width, encoding], 1.0);
    layout.linear("emitter.first", [encoding + 1, width], 1.0);
    layout.linear("emitter.second", [width, width], 1.0);
    // With zero, training starts from the static design.
    layout.linear("emitter.output", [width, factors], if training.start == Start::Random { 1.0 } else { 0.0 });
    layout
}

/// The sufficient statistics of a batch of campaigns, run by run.
pub struct History<'a> {
    recipe: &'a Recipe,
    weights: &'a DeviceWeights,
    batch: usize,
    term_indices: [Tensor<1, Int>; 2],
    product_indices: [Tensor<1, Int>; 2],
    /// Each run's columns, [term, campaign], and response, [1, campaign].
    runs: Vec<(Tensor<2>, Tensor<2>)>,
    /// The products summed over the first `summed` runs, [product, campaign].
    design: Option<Tensor<2>>,
    summed: usize,
}

impl<'a> History<'a> {
    pub fn new(recipe: &'a Recipe, weights: &'a DeviceWeights, batch: usize) -> Self {
        let constant = recipe.factors.max() as i32;
        let parents =
            |term: &Term| (term.factors().0 as i32, if term.is_main() { constant } else { term.factors().1 as i32 });
        let indices = |pairs: Vec<(i32, i32)>| {
            let (left, right) = pairs.into_iter().unzip();
            [weights.indices(left), weights.indices(right)]
        };
        let (term_indices, product_indices) =
            (indices(terms(recipe).iter().map(parents).collect()), indices(products(recipe)));
        Self { recipe, weights, batch, term_indices, product_indices, runs: Vec::new(), design: None, summed: 0 }
    }

    /// Multiplies rows of `rows`, extended by a row of ones.
    fn multiply(&self, rows: Tensor<2>, [left, right]: &[Tensor<1, Int>; 2]) -> Tensor<2> {
        let rows = Tensor::cat(vec![rows, self.weights.input(vec![1.0; self.batch], [1, self.batch])], 0);
        rows.clone().select(0, left.clone()) * rows.select(0, right.clone())
    }

    /// The columns, [term, campaign], of levels given as [campaign, factor].
    pub fn columns(&self, levels: Tensor<2>) -> Tensor<2> {
        self.multiply(levels.transpose(), &self.term_indices)
    }

    /// `responses` is [1, campaign].
    pub fn record(&mut self, levels: Tensor<2>, responses: Tensor<2>) {
        self.runs.push((self.columns(levels), responses));
    }

    /// The static design's logits for the next run.
    pub fn static_logits(&self) -> Tensor<2> {
        self.weights.get("static").narrow(0, self.runs.len(), 1).expand([self.batch, self.recipe.factors.max()])
    }

    /// The next run's logits, [campaign, factor]. `dropout` holds a mask for each hidden layer.
    pub fn logits(&mut self, dropout: Option<[Tensor<2>; 2]>) -> Tensor<2> {
        let weights = self.weights;
        let encoding = match self.recipe.training.encoder {
            _ if self.runs.is_empty() => weights.get("empty").expand([self.batch, self.recipe.training.encoding]),
            Encoder::Statistics => self.encode_statistics(),
            Encoder::Set => self.encode_set(),
        };
        let position = self.runs.len() as f32 / self.recipe.budget.max() as f32;
        let mut hidden = Tensor::cat(vec![encoding, weights.input(vec![position; self.batch], [self.batch, 1])], 1);
        for (layer, name) in ["emitter.first", "emitter.second"].into_iter().enumerate() {
            hidden = softplus(weights.linear(name, hidden), 1.0);
            if let Some(masks) = &dropout {
                hidden = hidden * masks[layer].clone();
            }
        }
        weights.linear("emitter.output", hidden) + self.static_logits()
    }

    fn encode_statistics(&mut self) -> Tensor<2> {
        for (columns, _) in &self.runs[self.summed..] {
            let products = self.multiply(columns.clone(), &self.product_indices);
            self.design = Some(self.design.take().map_or(products.clone(), |sum| sum + products));
        }
        self.summed = self.runs.len();
        let (design, weights) = (self.design.clone().expect("there is a run"), self.weights);
        // Layer normalisation, applied after the linear map, where the tensor is small.
        let spread = (design.clone().square().mean_dim(0) + 1e-5).sqrt();
        let design = design.transpose().matmul(weights.get("encoder.design")) / spread.transpose();
        let (y, size) = self.standardised_responses();
        let products =
            self.runs.iter().enumerate().map(|(run, (columns, _))| columns.clone() * y.clone().narrow(0, run, 1));
        let cross = products.reduce(|sum, product| sum + product).expect("there is a run")
            / (self.recipe.budget.max() as f32).sqrt();
        let statistics = Tensor::cat(vec![cross, size], 0).transpose();
        let hidden = design + weights.linear("encoder.response", statistics.clone());
        // The best run is the same for y and -y, so a nearly linear network gets no gradient from Xᵀy itself.
        let magnitudes = statistics.square();
        let magnitudes = magnitudes.clone() - magnitudes.mean_dim(1);
        let hidden = hidden + magnitudes.matmul(weights.get("encoder.magnitude"));
        weights.linear("encoder.output", softplus(hidden, 1.0))
    }

    /// The sum of each run's normalised embedding.
    fn encode_set(&self) -> Tensor<2> {
        let weights = self.weights;
        let (y, size) = self.standardised_responses();
        let of_run = |(run, (columns, _)): (usize, &(Tensor<2>, Tensor<2>))| {
            let angles = (0..FREQUENCIES).map(|scale| run as f32 / 3.0_f32.powi(scale as i32));
            let position =
                weights.input(angles.flat_map(|angle| [angle.sin(), angle.cos()]).collect(), [2 * FREQUENCIES, 1]);
            let levels = columns.clone().narrow(0, 0, self.recipe.factors.max());
            let position = position.expand([2 * FREQUENCIES, self.batch]);
            Tensor::cat(vec![levels, y.clone().narrow(0, run, 1), size.clone(), position], 0).transpose()
        };
        let inputs = Tensor::cat(self.runs.iter().enumerate().map(of_run).collect(), 0);
        let embeddings = weights.linear("encoder.output", softplus(weights.linear("encoder.run", inputs), 1.0));
        let centred = embeddings.clone() - embeddings.mean_dim(1);
        let normalised = centred.clone() / (centred.square().mean_dim(1) + 1e-5).sqrt();
        let encoding = self.recipe.training.encoding;
        normalised.reshape([self.runs.len(), self.batch, encoding]).sum_dim(0).reshape([self.batch, encoding])
    }

    /// y, [run, campaign], centred if the prior has an intercept and scaled to be free of its unit. And its
    /// size, [1, campaign], if the prior gives that a meaning.
    fn standardised_responses(&self) -> (Tensor<2>, Tensor<2>) {
        let mut y = Tensor::cat(self.runs.iter().map(|(_, response)| response.clone()).collect(), 0);
        if self.recipe.prior.intercept {
            y = y.clone() - y.mean_dim(0);
        }
        let squares = y.clone().square().mean_dim(0);
        let y = y / (squares.clone() + 1e-8).sqrt();
        (y, if self.recipe.prior.noise.is_some() { squares.log1p() } else { squares.zeros_like() })
    }
}
