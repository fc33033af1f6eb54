//! How many droplets of each liquid go into one run's well.

use dabs_campaign::words::{percent, rounded};
use dabs_campaign::{Definition, Diagnostic, LabRun, Level, Remedy, diagnostic};

use super::request::{Amount, Liquid, TransferRequest};

/// In droplets: what floating point may add to a volume that is exact.
const SLACK: f64 = 1e-6;

pub struct Dispenser<'a> {
    pub request: &'a TransferRequest,
    pub definition: &'a Definition,
    pub liquids: &'a [Liquid],
    pub dry: Vec<(usize, Option<Level>)>,
}

pub struct Portion {
    /// The place of its liquid among the stocks.
    pub stock: usize,
    pub droplets: u64,
    /// The droplets that the run's setting asks for.
    exact: f64,
}

pub struct Recipe {
    pub portions: Vec<Portion>,
    /// In droplets.
    pub diluent: u64,
}

impl Portion {
    fn error(&self) -> f64 {
        ((self.droplets as f64 - self.exact).abs() - SLACK) / self.exact
    }
}

impl Dispenser<'_> {
    fn portion(&self, stock: usize, volume: f64) -> Portion {
        let exact = volume / self.request.droplet();
        Portion { stock, droplets: exact.round() as u64, exact }
    }

    fn liquids_of<'a>(&'a self, run: &'a LabRun) -> impl Iterator<Item = (usize, &'a Liquid)> {
        let is_for_it = |liquid: &Liquid| liquid.when.iter().all(|(factor, level)| run.settings[*factor] == *level);
        self.liquids.iter().enumerate().filter(move |(_, liquid)| is_for_it(liquid))
    }

    /// What brings one factor to its level. A factor that nothing accounts for would spoil the run unseen.
    fn portion_for(&self, run: &LabRun, index: usize) -> Result<Option<Portion>, Diagnostic> {
        let (factor, level) = (&self.definition.factors[index], &run.settings[index]);
        let is_dry = self.dry.iter().any(|(own, at)| *own == index && at.as_ref().is_none_or(|at| at == level));
        let mut strengths: Vec<(usize, f64)> = (self.liquids_of(run))
            .filter_map(|(stock, liquid)| match liquid.amount {
                Amount::Dilution { factor, concentration } if factor == index => Some((stock, concentration)),
                _ => None,
            })
            .collect();
        let Some(wanted) = level.number().filter(|_| !strengths.is_empty() && !is_dry) else {
            let picks_a_liquid =
                self.liquids_of(run).any(|(_, liquid)| liquid.when.iter().any(|(own, _)| *own == index));
            if is_dry || picks_a_liquid || factor.measured || level.is_absent() {
                return Ok(None);
            }
            let entry = format!("{}:{level}", factor.name);
            return Err(diagnostic!(StockMissing, "no stock gives {} at {}", factor.name, factor.with_unit(level))
                .remedy(Remedy::request("add one"))
                .remedy(Remedy::request(format!("list {:?} or {entry:?} in not_dispensed", factor.name))));
        };
        if wanted < 0.0 {
            return Err(diagnostic!(StockMalformed, "{} is {level}, which is no concentration", factor.name));
        }
        strengths.sort_by(|(_, a), (_, b)| b.total_cmp(a));
        let portions: Vec<Portion> = (strengths.into_iter())
            .map(|(stock, concentration)| self.portion(stock, self.request.well_volume_nl * wanted / concentration))
            .collect();
        let exact_enough = portions.iter().position(|portion| portion.error() <= self.request.allowed_error());
        let place = exact_enough.unwrap_or(portions.len() - 1);
        Ok(portions.into_iter().nth(place).filter(|_| wanted > 0.0))
    }

    pub fn recipe(&self, run: &LabRun) -> Result<Recipe, Diagnostic> {
        let (request, droplet) = (self.request, self.request.droplet());
        let mut portions = Vec::new();
        for index in 0..run.settings.len() {
            portions.extend(self.portion_for(run, index)?);
        }
        portions.extend(self.liquids_of(run).filter_map(|(stock, liquid)| match liquid.amount {
            Amount::Volume(volume) => Some(self.portion(stock, volume)),
            Amount::Dilution { .. } => None,
        }));

        let room = (request.well_volume_nl - request.reserved_nl) / droplet;
        let needed: f64 = portions.iter().map(|portion| portion.exact).sum();
        if let Some(largest) =
            portions.iter().max_by(|a, b| a.exact.total_cmp(&b.exact)).filter(|_| needed > room + SLACK)
        {
            let [needed, room, most] = [needed, room, largest.exact].map(|droplets| rounded(droplets * droplet));
            let name = &self.liquids[largest.stock].name;
            return Err(diagnostic!(WellOverflows,
                "the well would overflow: its stocks take {needed} nL, {most} of them {name}, and there is room for {room}"
            ).remedy(Remedy::request("use stronger stocks")));
        }
        let whole = (room + SLACK).floor() as u64;
        let total = |portions: &[Portion]| portions.iter().map(|portion| portion.droplets).sum::<u64>();
        // Where the stocks alone fill the well, rounding up may overfill it. The largest portion misses a droplet least.
        let excess = total(&portions).saturating_sub(whole);
        if let Some(largest) = portions.iter_mut().max_by_key(|portion| portion.droplets) {
            largest.droplets = largest.droplets.saturating_sub(excess);
        }
        if let Some(portion) =
            portions.iter().find(|portion| portion.error() > request.allowed_error() || portion.droplets == 0)
        {
            let (name, volume) = (&self.liquids[portion.stock].name, rounded(portion.exact * droplet));
            let miss = percent(portion.error());
            return Err(diagnostic!(
                TransferTooSmall,
                "{name} needs {volume} nL, which droplets of {droplet} nL miss by {miss}"
            )
            .remedy(Remedy::request("add a weaker stock"))
            .remedy(Remedy::request("raise the tolerance")));
        }
        let diluent = whole.saturating_sub(total(&portions));
        if request.diluent.is_none() && needed < room - 1.0 {
            let volume = rounded(diluent as f64 * droplet);
            return Err(diagnostic!(StockMissing, "the stocks leave {volume} nL of the well empty; give a diluent"));
        }
        Ok(Recipe { portions, diluent })
    }
}
