//! What the lab says of its stocks and its wells.

use dabs_campaign::{Definition, Diagnostic, Level, Settings, check_count, check_text, diagnostic};
use serde::Deserialize;
use utoipa::ToSchema;

/// That of the Echo 550 and 650.
const USUAL_DROPLET: f64 = 2.5;
const USUAL_TOLERANCE: f64 = 0.02;
/// In nL: from a picolitre to a litre.
const VOLUMES: std::ops::RangeInclusive<f64> = 1e-3..=1e9;
const MOST_STOCKS: usize = 2000;

/// The runs must have been asked for on a `plate`. All volumes are in nanolitres.
#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({
    "well_volume_nl": 20000,
    "diluent": {"source_well": "P24"},
    "stocks": [
        {"factor": "feed", "concentration": 100, "source_well": "A1"},
        {"when": {"catalyst": "old"}, "volume_nl": 500, "source_well": "B1"},
        {"when": {"catalyst": "new"}, "volume_nl": 500, "source_well": "B2"}
    ],
    "not_dispensed": ["temperature", "stirring"]
})))]
pub struct TransferRequest {
    /// The final volume of each well, at which the concentrations hold.
    #[schema(minimum = 0.001)]
    pub well_volume_nl: f64,
    /// The part of that volume that is added in another way, such as the cells.
    #[serde(default)]
    #[schema(minimum = 0)]
    pub reserved_nl: f64,
    pub stocks: Vec<Stock>,
    /// What fills each well up. It may be left out where the stocks alone fill it.
    #[schema(value_type = LiquidSource, required = false)]
    pub diluent: Option<LiquidSource>,
    /// The factors that need no liquid, and as `FACTOR:LEVEL` the single levels that need none.
    #[serde(default)]
    pub not_dispensed: Vec<String>,
    /// Every volume is a whole number of these; 2.5 if left out.
    #[schema(minimum = 0.001)]
    pub droplet_nl: Option<f64>,
    /// The share by which whole droplets may miss a concentration; 0.02 if left out.
    #[schema(minimum = 0, maximum = 1)]
    pub tolerance: Option<f64>,
    /// How much can be drawn from one source well. Without it, no source runs dry.
    #[schema(minimum = 0.001)]
    pub usable_nl: Option<f64>,
    /// Only the runs on the plate with this label.
    pub plate: Option<String>,
    /// Only this client's runs.
    pub client: Option<String>,
}

/// A liquid, with either a `factor` and its `concentration`, or a `volume_nl`.
#[derive(Clone, Debug, Deserialize, ToSchema)]
pub struct Stock {
    /// The number that this stock sets. Of several stocks for one factor, each well gets the strongest that is exact enough.
    pub factor: Option<String>,
    /// In the factor's own unit.
    pub concentration: Option<f64>,
    /// The same volume for every well that gets this stock.
    pub volume_nl: Option<f64>,
    /// Only the runs with these levels get it.
    #[serde(default)]
    #[schema(value_type = HashMap<String, Level>)]
    pub when: Settings,
    /// Such as A1.
    pub source_well: String,
    /// Further wells with the same liquid, which are used once `usable_nl` is drawn from the one before.
    #[serde(default)]
    pub spare_wells: Vec<String>,
    /// `Source` if left out.
    pub source_plate: Option<String>,
    /// The Echo's name for the plate and its liquid, such as `384PP_DMSO2`.
    pub source_plate_type: Option<String>,
}

#[derive(Clone, Debug, Deserialize, ToSchema)]
pub struct LiquidSource {
    /// Such as A1.
    pub source_well: String,
    /// Further wells with the same liquid, which are used once `usable_nl` is drawn from the one before.
    #[serde(default)]
    pub spare_wells: Vec<String>,
    /// `Source` if left out.
    pub source_plate: Option<String>,
    /// The Echo's name for the plate and its liquid, such as `384PP_AQ_BP`.
    pub source_plate_type: Option<String>,
}

#[derive(Clone, Copy)]
pub enum Amount {
    /// What brings this factor to its level, from a stock of this concentration.
    Dilution {
        factor: usize,
        concentration: f64,
    },
    Volume(f64),
}

/// A stock, checked against the campaign.
pub struct Liquid {
    pub name: String,
    pub amount: Amount,
    pub when: Vec<(usize, Level)>,
}

fn check_volume(field: &str, volume: f64) -> Result<(), Diagnostic> {
    if VOLUMES.contains(&volume) {
        return Ok(());
    }
    Err(diagnostic!(OutOfRange, field "{field}", "is {volume}; give {} to {} nL", VOLUMES.start(), VOLUMES.end()))
}

impl Stock {
    pub fn source(&self) -> LiquidSource {
        let Self { source_well, spare_wells, source_plate, source_plate_type, .. } = self.clone();
        LiquidSource { source_well, spare_wells, source_plate, source_plate_type }
    }

    fn checked(&self, definition: &Definition) -> Result<Liquid, Diagnostic> {
        let amount = match (&self.factor, self.concentration, self.volume_nl) {
            (Some(name), Some(concentration), None) => {
                let factor = definition.factor_index("factor", name)?;
                if !definition.factors[factor].is_numeric() {
                    return Err(
                        diagnostic!(StockMalformed, field "factor", "has labels; give each a stock with when and volume_nl"),
                    );
                }
                if concentration <= 0.0 {
                    return Err(
                        diagnostic!(OutOfRange, field "concentration", "is {concentration}; give a positive one"),
                    );
                }
                Amount::Dilution { factor, concentration }
            }
            (None, None, Some(volume)) => check_volume("volume_nl", volume).map(|()| Amount::Volume(volume))?,
            _ => return Err(diagnostic!(StockMalformed, "give either a factor and its concentration, or a volume_nl")),
        };
        let when = definition.some_values("when", &self.when)?;
        let words: Vec<String> = self.when.values().map(Level::to_string).chain(self.factor.clone()).collect();
        Ok(Liquid { name: if words.is_empty() { "reagent".into() } else { words.join(" ") }, amount, when })
    }
}

impl TransferRequest {
    pub(super) fn droplet(&self) -> f64 {
        self.droplet_nl.unwrap_or(USUAL_DROPLET)
    }

    pub(super) fn allowed_error(&self) -> f64 {
        self.tolerance.unwrap_or(USUAL_TOLERANCE)
    }

    /// Checks the request, and gives a liquid for each stock.
    pub(super) fn liquids(&self, definition: &Definition) -> Result<Vec<Liquid>, Diagnostic> {
        check_volume("well_volume_nl", self.well_volume_nl)?;
        check_volume("droplet_nl", self.droplet())?;
        self.usable_nl.iter().try_for_each(|&volume| check_volume("usable_nl", volume))?;
        if !(0.0..self.well_volume_nl).contains(&self.reserved_nl) {
            return Err(diagnostic!(OutOfRange, field "reserved_nl", "must be from 0 to less than well_volume_nl"));
        }
        if !(0.0..=1.0).contains(&self.allowed_error()) {
            return Err(diagnostic!(OutOfRange, field "tolerance", "must be a share from 0 to 1"));
        }
        check_count("stocks", self.stocks.len(), 1, MOST_STOCKS)?;
        self.plate.iter().try_for_each(|plate| check_text("plate", plate))?;
        let checked = |(index, stock): (usize, &Stock)| {
            stock.checked(definition).map_err(|fault| fault.at(&format!("stocks[{index}]")))
        };
        self.stocks.iter().enumerate().map(checked).collect()
    }

    /// Each factor that needs no liquid, with the one level at which it needs none if that is not so at all levels.
    pub(super) fn dry(&self, definition: &Definition) -> Result<Vec<(usize, Option<Level>)>, Diagnostic> {
        let entry = |entry: &String| match definition.factor_index("", entry) {
            Ok(factor) => Ok((factor, None)),
            Err(_) => {
                let unknown = |_| diagnostic!(UnknownFactor, field "not_dispensed", "has {entry:?}, which is no factor, and no FACTOR:LEVEL");
                let (name, level) = definition
                    .read_given(std::slice::from_ref(entry))
                    .map_err(unknown)?
                    .pop()
                    .expect("there is one entry");
                Ok((definition.factor_index("not_dispensed", &name)?, Some(level)))
            }
        };
        self.not_dispensed.iter().map(entry).collect()
    }
}
