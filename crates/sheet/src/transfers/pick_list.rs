//! The transfers as an Echo pick list. It is plain ASCII without quotes, since robots' parsers split at every comma.

use std::collections::{HashMap, HashSet};

use dabs_campaign::{Campaign, Diagnostic, LabRun, Plate, Remedy, Status, diagnostic};

use super::recipe::Dispenser;
use super::request::{LiquidSource, TransferRequest};
use crate::WorklistOptions;

const TITLES: [&str; 7] = [
    "Source Plate Name",
    "Source Well",
    "Destination Plate Name",
    "Destination Well",
    "Transfer Volume",
    "Sample Name",
    "Source Plate Type",
];
const USUAL_SOURCE_PLATE: &str = "Source";

/// One liquid's wells, and how far they are used up.
struct Supply {
    name: String,
    plate: String,
    plate_type: String,
    wells: Vec<String>,
    /// In nL, from each of the wells.
    drawn: Vec<f64>,
}

/// Text that needs no quotes, and that no spreadsheet takes for a formula.
fn plain(text: &str) -> String {
    let is_kept =
        |(place, letter): (usize, char)| letter.is_ascii_alphanumeric() || (place > 0 && " .-[]".contains(letter));
    text.trim().chars().enumerate().map(|(place, letter)| if is_kept((place, letter)) { letter } else { '_' }).collect()
}

/// Refuses two names of plates that would be written alike.
fn check_apart<'a>(names: impl Iterator<Item = &'a str>) -> Result<(), Diagnostic> {
    let mut written = HashMap::new();
    for name in names {
        let other = *written.entry(plain(name)).or_insert(name);
        if other != name {
            return Err(diagnostic!(
                RepeatedName,
                "a pick list has only plain letters, so the plates {other:?} and {name:?} would be one"
            ));
        }
    }
    Ok(())
}

impl Supply {
    fn new(name: &str, source: &LiquidSource) -> Result<Self, Diagnostic> {
        let well = |name: &String| {
            let unknown =
                || diagnostic!(StockMalformed, field "source_well", "or a spare is {name:?}; name a well such as A1");
            Plate::LARGEST.well_named(name).map(|well| well.to_string()).ok_or_else(unknown)
        };
        let wells: Vec<String> =
            [&source.source_well].into_iter().chain(&source.spare_wells).map(well).collect::<Result<_, _>>()?;
        let plate = source.source_plate.as_deref().map(str::trim).filter(|name| !name.is_empty());
        Ok(Self {
            name: name.into(),
            plate: plate.unwrap_or(USUAL_SOURCE_PLATE).into(),
            plate_type: source.source_plate_type.clone().unwrap_or_default(),
            drawn: vec![0.0; wells.len()],
            wells,
        })
    }

    /// The first well that still has this volume.
    fn draw(&mut self, volume: f64, usable: f64) -> Result<String, Diagnostic> {
        let Some(place) = self.drawn.iter().position(|drawn| drawn + volume <= usable) else {
            return Err(diagnostic!(SourceRunsDry, "no source well of {} has {volume} nL left", self.name)
                .remedy(Remedy::request("give it spare_wells")));
        };
        self.drawn[place] += volume;
        Ok(self.wells[place].clone())
    }
}

impl TransferRequest {
    fn open_runs<'a>(&self, campaign: &'a Campaign) -> Result<Vec<&'a LabRun>, Diagnostic> {
        let options = WorklistOptions { plate: self.plate.clone(), client: self.client.clone() };
        let runs: Vec<&LabRun> = campaign.with_status(Status::Pending).filter(|run| options.has(run)).collect();
        if runs.is_empty() {
            return Err(diagnostic!(NoOpenRuns, "there are no such open runs; ask for runs on a plate first"));
        }
        let mut taken = HashSet::new();
        for run in &runs {
            let Some(well) = run.well() else {
                return Err(diagnostic!(
                    RunWithoutWell,
                    "run {} has no well; ask for the open runs again, on a plate",
                    run.number
                ));
            };
            if !taken.insert((run.plate_label(), well.row, well.column)) {
                return Err(diagnostic!(WellTaken, "run {} has the well {well} of another run", run.number));
            }
        }
        check_apart(runs.iter().filter_map(|run| run.plate_label()))?;
        Ok(runs)
    }

    /// One for each stock, and last the diluent's.
    fn supplies(&self, names: impl Iterator<Item = String>) -> Result<Vec<Supply>, Diagnostic> {
        let stocks = (self.stocks.iter().zip(names).enumerate())
            .map(|(index, (stock, name))| (format!("stocks[{index}]"), name, stock.source()));
        let diluent = self.diluent.clone().map(|source| ("diluent".into(), "diluent".into(), source));
        let (mut supplies, mut used) = (Vec::new(), HashSet::new());
        for (field, name, source) in stocks.chain(diluent) {
            let supply = Supply::new(&name, &source).map_err(|fault| fault.at(&field))?;
            if let Some(well) = supply.wells.iter().find(|well| !used.insert((supply.plate.clone(), well.to_string())))
            {
                return Err(
                    diagnostic!(GivenTwice, field "{field}", "has the source well {well}, which holds another liquid"),
                );
            }
            supplies.push(supply);
        }
        check_apart(supplies.iter().map(|supply| &*supply.plate))?;
        Ok(supplies)
    }

    /// The diluent comes first, so that no stock meets another undiluted. Each stock then serves all wells in turn.
    pub fn pick_list(&self, campaign: &Campaign) -> Result<String, Diagnostic> {
        let definition = &campaign.definition;
        let liquids = self.liquids(definition)?;
        let mut supplies = self.supplies(liquids.iter().map(|liquid| liquid.name.clone()))?;
        let dispenser = Dispenser { request: self, definition, liquids: &liquids, dry: self.dry(definition)? };
        let place_of = |run: &LabRun| format!("run {} in {}", run.number, run.well().expect("it was checked"));
        let mut transfers: Vec<(usize, &LabRun, u64)> = Vec::new();
        for run in self.open_runs(campaign)? {
            let recipe = dispenser.recipe(run).map_err(|fault| fault.within(&place_of(run)))?;
            transfers.extend(recipe.portions.iter().map(|portion| (portion.stock, run, portion.droplets)));
            transfers.extend((self.diluent.is_some() && recipe.diluent > 0).then_some((
                liquids.len(),
                run,
                recipe.diluent,
            )));
        }
        transfers.sort_by_key(|(supply, ..)| (*supply != liquids.len(), *supply));

        let has_types = supplies.iter().any(|supply| !supply.plate_type.is_empty());
        let columns = TITLES.len() - usize::from(!has_types);
        let mut list = TITLES[..columns].join(",") + "\r\n";
        for (supply, run, droplets) in transfers {
            let supply = &mut supplies[supply];
            let volume = crate::grid::shifted(droplets as f64 * self.droplet(), 0);
            let source_well = supply.draw(volume, self.usable_nl.unwrap_or(f64::INFINITY));
            let seat = run.seat.as_ref().expect("it was checked");
            let cells = [
                plain(&supply.plate),
                source_well.map_err(|fault| fault.within(&place_of(run)))?,
                plain(&seat.plate_label),
                seat.well.to_string(),
                volume.to_string(),
                plain(&supply.name),
                plain(&supply.plate_type),
            ];
            list += &(cells[..columns].join(",") + "\r\n");
        }
        Ok(list)
    }
}
