//! Knowing a file again.
//!
//! Equal rows prove nothing by themselves, since a replicate may give the same count. So each run keeps a mark of the
//! file that it came in, and the question is asked of whole files: does this upload hold all that the other one held?

use std::collections::{BTreeMap, HashSet};

use dabs_campaign::identity::{Claim, Difference, Likeness, settings_digest};
use dabs_campaign::{Campaign, Diagnostic, LabRun, Reading, Remedy, SheetMark, diagnostic};

use crate::reading::is_rounding;
use crate::summary::numbered;
use crate::table::SheetRow;

const MOST_MARKS: usize = 16;

pub struct Sent<'a> {
    pub row: &'a SheetRow,
    pub claim: Claim<'a>,
}

/// The runs that came in one file, by edition. The runs that came in none form a file without a number.
struct File<'a> {
    number: Option<u32>,
    members: Vec<(&'a LabRun, Option<&'a SheetMark>)>,
}

/// How an upload compares with one file.
struct Overlap {
    /// Rows, each with the member that it repeats.
    pairs: Vec<(usize, usize)>,
    /// How many members, from the first, make up editions of which the upload holds every row.
    whole: usize,
    /// Members that the upload does not hold.
    absent: Vec<usize>,
    /// Rows that have the settings of an absent member, and another result.
    changed: usize,
}

/// What the upload has to do with earlier files.
#[derive(Default)]
pub struct Lineage {
    /// The file of which it holds every row.
    continues: Option<u32>,
    /// The numbers of runs that an earlier version of it held, and that it lacks.
    pub dropped: Vec<usize>,
}

pub struct Recogniser<'a> {
    pub campaign: &'a Campaign,
    pub rows: &'a [Sent<'a>],
    /// The run that each row is about, as far as is known.
    pub matches: &'a mut [Option<usize>],
    /// Whether the request says that rows which repeat a part of a file are its runs.
    pub resent: Option<bool>,
}

fn files(campaign: &Campaign) -> Vec<File<'_>> {
    let mut members: BTreeMap<Option<u32>, Vec<_>> = BTreeMap::new();
    for run in &campaign.runs {
        run.sheet_marks.iter().for_each(|mark| members.entry(Some(mark.file)).or_default().push((run, Some(mark))));
        if run.sheet_marks.is_empty() && (run.has_readings() || run.origin.is_some()) {
            members.entry(None).or_default().push((run, None));
        }
    }
    for members in members.values_mut() {
        members.sort_by_key(|(_, mark)| mark.map(|mark| mark.edition));
    }
    members.into_iter().map(|(number, members)| File { number, members }).collect()
}

/// Whether each of the row's results is the run's, rounded to the `decimals` of its column.
fn rounds(row: &SheetRow, run: &LabRun, decimals: &[i32]) -> bool {
    row.entry.readings.iter().enumerate().all(|(response, sent)| match (&sent[..], run.result(response)) {
        ([Reading::Value(shown)], Some(Reading::Value(exact))) => {
            is_rounding(*shown, exact) && (shown - exact).abs() < 0.51 * 10_f64.powi(-decimals[response])
        }
        (sent, _) => sent.is_empty(),
    })
}

/// The most decimals that the rows show of a response.
fn decimals(rows: &[Sent], response: usize) -> i32 {
    let shown = |reading: &Reading| reading.value().to_string().split_once('.').map_or(0, |(_, digits)| digits.len());
    rows.iter().flat_map(|sent| &sent.row.entry.readings[response]).map(shown).max().unwrap_or(0) as i32
}

impl Recogniser<'_> {
    /// Matches the rows that earlier uploads brought.
    pub fn recognise(&mut self) -> Result<Lineage, Diagnostic> {
        let responses = 0..self.campaign.definition.responses.len();
        let decimals: Vec<i32> = responses.map(|response| decimals(self.rows, response)).collect();
        let mut files = files(self.campaign);
        files.sort_by_cached_key(|file| std::cmp::Reverse(self.overlap(file, &decimals, Difference::None).whole));
        let mut lineage = Lineage::default();
        for file in &files {
            let mut overlap = self.overlap(file, &decimals, Difference::None);
            overlap.pairs.retain(|(_, member)| *member < overlap.whole);
            if overlap.absent.is_empty() && !overlap.pairs.is_empty() {
                lineage.continues = lineage.continues.or(file.number);
            }
            self.take(file, &overlap);
        }
        if self.resent == Some(false) {
            return Ok(lineage);
        }
        let is_resent = self.resent == Some(true);
        for file in &files {
            let overlap =
                self.overlap(file, &decimals, if is_resent { Difference::Certain } else { Difference::Likely });
            if is_resent {
                self.take(file, &overlap);
                if file.number.is_some() && !overlap.pairs.is_empty() && overlap.changed > 0 {
                    lineage.dropped.extend(overlap.absent.iter().map(|&member| file.members[member].0.number));
                }
            } else if overlap.pairs.len() >= overlap.changed.max(1) {
                return Err(self.question(file, &overlap));
            }
        }
        Ok(lineage)
    }

    fn take(&mut self, file: &File, overlap: &Overlap) {
        for &(row, member) in &overlap.pairs {
            self.matches[row] = Some(file.members[member].0.index());
        }
    }

    fn question(&self, file: &File, overlap: &Overlap) -> Diagnostic {
        diagnostic!(
            RowsMayBeResent,
            "the settings and results of {} stand again in {}, but the file is not the one that they came in",
            numbered("run", overlap.pairs.iter().map(|(_, member)| file.members[*member].0.number)),
            numbered("row", overlap.pairs.iter().map(|(row, _)| self.rows[*row].row.number))
        )
        .remedy(Remedy::option("if they are those runs, say so", "resent", true))
        .remedy(Remedy::option("if they are further runs, say so", "resent", false))
    }

    /// Pairs the rows that are still free with the file's runs, where their tags differ by no more than `allowed`.
    fn overlap(&self, file: &File, decimals: &[i32], allowed: Difference) -> Overlap {
        let taken: HashSet<usize> = self.matches.iter().flatten().copied().collect();
        let mut free: Vec<usize> = (0..self.rows.len())
            .filter(|&row| self.matches[row].is_none() && self.rows[row].row.entry.has_readings())
            .collect();
        let mut absent: Vec<usize> =
            (0..file.members.len()).filter(|&member| !taken.contains(&file.members[member].0.index())).collect();
        let mut pairs = Vec::new();
        // A corrected run may equal the row of another, so what the rows said when they came counts first.
        for least in [Likeness::Origin, Likeness::Overlapping] {
            absent.retain(|&member| {
                let (run, mark) = file.members[member];
                let fits = |row: &usize| {
                    let Sent { row, claim } = &self.rows[*row];
                    let is_rounded = allowed > Difference::None
                        && least == Likeness::Overlapping
                        && claim.has_settings_of(run, mark)
                        && rounds(row, run, decimals);
                    (claim.likeness(run, mark) >= least || is_rounded)
                        && claim.difference(&row.tag, run, mark) <= allowed
                };
                let found = free.iter().position(fits);
                pairs.extend(found.map(|place| (free.remove(place), member)));
                found.is_none()
            });
        }
        let edition = |member: usize| file.members[member].1.map(|mark| mark.edition);
        let whole = absent.first().map_or(file.members.len(), |&first| {
            (0..first).take_while(|&member| edition(member) < edition(first)).count()
        });
        let is_changed = |row: &&usize| {
            absent
                .iter()
                .any(|&member| self.rows[**row].claim.has_settings_of(file.members[member].0, file.members[member].1))
        };
        let changed = free.iter().filter(is_changed).count();
        Overlap { pairs, whole, absent, changed }
    }
}

impl Lineage {
    /// Marks the runs that the upload held, each given with its row, unless all of them are marked already.
    pub fn mark(&self, campaign: &mut Campaign, held: &[(usize, &SheetRow)]) {
        if held.iter().all(|(index, _)| !campaign.runs[*index].sheet_marks.is_empty()) {
            return;
        }
        let marks = || campaign.runs.iter().flat_map(|run| &run.sheet_marks);
        let next = |last: Option<u32>| last.map_or(1, |last| last.saturating_add(1));
        let file = self.continues.unwrap_or_else(|| next(marks().map(|mark| mark.file).max()));
        let edition = next(marks().filter(|mark| mark.file == file).map(|mark| mark.edition).max());
        for (index, row) in held {
            let run = &mut campaign.runs[*index];
            if run.sheet_marks.iter().any(|mark| mark.file == file) {
                continue;
            }
            if run.sheet_marks.len() >= MOST_MARKS {
                run.sheet_marks.remove(1);
            }
            let settings = row.entry.settings.as_ref().unwrap_or(&run.settings);
            run.sheet_marks.push(SheetMark {
                file,
                edition,
                factors: settings.len(),
                settings: settings_digest(settings),
                results: row.entry.readings.iter().map(|readings| Some(Reading::combined(readings)?.value())).collect(),
                tag: Some(row.tag.0.clone()).filter(|tag| !tag.is_empty()),
            });
        }
    }
}
