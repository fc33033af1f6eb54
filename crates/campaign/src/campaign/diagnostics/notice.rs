//! What a client should check about a run, a file or an answer, in words and as a code.

use std::ops::Deref;

use serde::Serialize;
use utoipa::ToSchema;

use super::remedy::Remedy;

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Notice {
    pub code: NoticeCode,
    /// The cause and the remedies, in the API's words.
    pub message: String,
    /// What to check, without the remedies.
    pub cause: String,
    pub remedies: Vec<Remedy>,
}

#[derive(Clone, Debug, Default, Serialize, ToSchema)]
pub struct Warnings {
    warnings: Vec<String>,
    /// Each of the `warnings` with its code, for programs.
    warning_details: Vec<Notice>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum NoticeCode {
    OpenForAnotherAim,
    /// A change has put an open run outside the region.
    OpenRunOutside,
    /// The rules, sums and steps leave a factor one level only.
    CannotVary,
    /// The rules leave no run with one of a factor's listed levels.
    LevelBarred,
    /// The campaign's policy could not choose these runs.
    PlannerStoodIn,
    /// The policy was not evaluated, or did worse than a static design.
    WeakPolicy,
    NotConverged,
    /// A result lies outside the response's `possible`.
    ImpossibleResult,
    MissingCovariate,
    /// A mixture's components do not sum to its total.
    MissedTotal,
    /// A correction took this very result from the run, so it is not stored again.
    CorrectedAway,
    /// The result was taken for one that came before.
    SentAgain,
    /// The result equals an earlier one, and is stored as a run of its own.
    EqualResult,
    /// An open run has nearly these settings.
    NearAnOpenRun,
    NoLongerTrusted,
    /// No settings are shown to keep the limits in single runs, so the best ones keep them for the mean.
    LimitsOnTheMean,
    /// The best settings come from an analysis that discounts runs which may be faulty.
    DoubtfulRuns,
    /// All runs share one day or plate, so the scatter between those is unknown.
    OneBlock,
    /// A run within the operating ranges gave no result, or broke a limit and is taken for faulty.
    FailedInsideRanges,
    /// No settings are shown to keep the limits.
    NoOptionWithinLimits,
    /// A prediction lies beyond all settings that were tried.
    OutsideTried,
    /// A prediction is for a label that no run has had, and rests on the labels with like descriptors.
    ByDescriptors,
    /// A prediction lies inside a range that was only run at its ends.
    InsideUntried,
    /// A prediction is for a label that was only run far from these settings.
    TriedElsewhere,
    /// Runs have failed at or near these settings.
    FailingRuns,
    /// A response cannot be predicted yet.
    TooFewResults,
    BudgetSpent,
    /// A follow-up lacks some of the earlier campaign's runs.
    RunsLeftBehind,
    RuleDropped,
    /// A follow-up lacks some of the earlier campaign's candidates.
    CandidatesDropped,
    /// The file's encoding was guessed, or does not fit all of its bytes.
    GuessedEncoding,
    /// A column could be read in another way.
    GuessedColumn,
    /// A column is left out, although it may matter.
    ColumnLeftOut,
    /// Columns follow from a factor's labels, and so could be their descriptors.
    MayBeDescriptors,
    /// Two columns follow from each other.
    AliasedColumns,
    /// Only one run has a label, so it may be misspelt.
    LoneLabel,
    BlockAdded,
    RowsLeftOut,
    /// Rows have the settings of earlier runs, and are stored as runs of their own.
    Replicates,
    /// Rows differ from runs that were changed since, or have only rounded them. The runs stay as they are.
    StoredValuesKept,
    RowsWithoutResult,
    /// An earlier version of the file held runs that this one lacks.
    RunsMissingFromFile,
    OrderShifted,
    /// An option describes the columns of a file that has a definition already.
    OptionUnused,
    /// A given definition takes the place of a file's own, which had been changed.
    DefinitionReplaced,
    /// A run has a value far outside its factor's present range.
    FarOutsideRange,
    /// A run has a result, and is marked as failed.
    FailedWithResult,
}

impl NoticeCode {
    pub fn notice(self, message: impl Into<String>) -> Notice {
        let cause = message.into();
        Notice { code: self, message: cause.clone(), cause, remedies: Vec::new() }
    }
}

impl Notice {
    pub fn remedy(mut self, remedy: Remedy) -> Self {
        self.remedies.push(remedy);
        Self { message: self.worded(Remedy::in_query), ..self }
    }

    /// The cause, and a sentence with the remedies. `spell` writes an option and its value.
    pub fn worded(&self, spell: impl Fn(&str, &str) -> String) -> String {
        let Some(clause) = Remedy::clause(&self.remedies, spell) else { return self.cause.clone() };
        let (first, rest) = clause.split_at(clause.ceil_char_boundary(1));
        format!("{} {}{rest}.", self.cause, first.to_uppercase())
    }

    pub fn messages(notices: &[Self]) -> Vec<String> {
        notices.iter().map(|notice| notice.message.clone()).collect()
    }
}

impl Warnings {
    pub fn add(&mut self, code: NoticeCode, message: impl Into<String>) {
        self.push(code.notice(message));
    }

    pub fn push(&mut self, notice: Notice) {
        self.warnings.push(notice.message.clone());
        self.warning_details.push(notice);
    }

    pub fn details(&self) -> &[Notice] {
        &self.warning_details
    }

    pub fn add_all(&mut self, code: NoticeCode, messages: impl IntoIterator<Item = String>) {
        messages.into_iter().for_each(|message| self.add(code, message));
    }
}

impl Extend<Notice> for Warnings {
    fn extend<T: IntoIterator<Item = Notice>>(&mut self, notices: T) {
        notices.into_iter().for_each(|notice| self.push(notice));
    }
}

impl Deref for Warnings {
    type Target = [String];

    fn deref(&self) -> &[String] {
        &self.warnings
    }
}
