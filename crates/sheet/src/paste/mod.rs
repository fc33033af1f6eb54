//! Cells that were copied from a spreadsheet or a plate reader, and the open runs that they belong to.

mod columns;
mod plate;
mod request;

use dabs_campaign::{Campaign, Diagnostic, LabRun, NoticeCode};

use self::request::{Layout, PastedValue, Placed, Target};
pub use self::request::{Paste, Pasted};

use crate::reading::{Cells, Notation, marks, read_results};
use crate::summary::numbered;
use crate::write::readings_text;

impl Paste {
    /// Stores nothing. A cell that cannot be read comes back as it was written, so that it can be mended in its field.
    pub fn read(&self, campaign: &Campaign) -> Result<Pasted, Diagnostic> {
        let runs = self.runs.iter().map(|&number| Ok(&campaign.runs[campaign.find_number(number)?]));
        let runs = runs.collect::<Result<Vec<_>, Diagnostic>>()?;
        let target = Target::named(&campaign.definition, self.name.as_deref())?;
        let text = self.text.replace("\r\n", "\n").replace('\r', "\n");
        let mut pasted = Pasted::default();
        let mut placed = match self.layout {
            Some(Layout::Plate) => plate::place(&text, &runs, target, &mut pasted.warnings)?,
            layout => columns::place(&text, campaign, &runs, target, layout)?,
        };
        let closed = placed.extract_if(.., |one| !one.target.is_awaited_by(&campaign.runs[one.run - 1]));
        let closed: Vec<Placed> = closed.filter(|one| !marks::is_no_result(&one.cell)).collect();
        for target in Target::all(&campaign.definition) {
            pasted.warnings.add_all(NoticeCode::RowsLeftOut, left_out(&closed, target, campaign));
            let own: Vec<&Placed> = placed.iter().filter(|one| one.target == target).collect();
            let name = target.name(&campaign.definition);
            let values = own.iter().zip(texts(&own, target, campaign));
            pasted.values.extend(values.map(|(one, text)| PastedValue {
                run: one.run,
                name: name.map(String::from),
                text,
            }));
        }
        pasted.values.retain(|value| !value.text.is_empty());
        Ok(pasted)
    }
}

/// Names the runs that take no more values in this column, unless they have the pasted one already.
fn left_out(closed: &[Placed], target: Target, campaign: &Campaign) -> Option<String> {
    let own: Vec<&Placed> = closed.iter().filter(|one| one.target == target).collect();
    let is_stored = |run: &LabRun, text: &str| match target {
        Target::Response(index) => readings_text(&run.readings[index]) == text,
        Target::Covariate(index) => run.settings[index] == campaign.definition.factors[index].read_level(text),
        Target::Note => run.note.as_deref() == Some(text),
    };
    let differing = own
        .iter()
        .zip(texts(&own, target, campaign))
        .filter(|(one, text)| !is_stored(&campaign.runs[one.run - 1], text));
    let runs: Vec<usize> = differing.map(|(one, _)| one.run).collect();
    (!runs.is_empty()).then(|| {
        format!(
            "Left out: the values for {}, under {}. A stored value, or a run that is no longer open, needs a correction.",
            numbered("run", runs),
            target.name(&campaign.definition).unwrap_or("Note")
        )
    })
}

/// The cells of one column as a field takes them.
fn texts(placed: &[&Placed], target: Target, campaign: &Campaign) -> Vec<String> {
    let written = placed.iter().map(|one| marks::unguarded(&one.cell.text()).to_owned()).collect();
    let Target::Response(response) = target else { return written };
    let cells = placed.iter().map(|one| (one.run, Some(&one.cell).filter(|cell| !marks::is_awaited(cell))));
    let column = Cells { title: "", unit: None, cells: cells.collect() };
    let (notation, stored) = (Notation::learn([&column], None, None), vec![None; placed.len()]);
    let read = read_results(&column, &campaign.definition.responses[response], None, &stored, &notation);
    read.map_or(written, |read| read.values.iter().map(|readings| readings_text(readings)).collect())
}
