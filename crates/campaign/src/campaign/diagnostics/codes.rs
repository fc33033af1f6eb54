//! The code of each cause for which a request is refused. A released code never changes.

use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    /// The request cannot be read at all.
    Malformed,
    /// The request is wrong in itself.
    Invalid,
    /// The request is at odds with what is stored.
    Conflict,
    NotFound,
}

impl ErrorKind {
    /// The number by which every client knows this kind, which is its HTTP status.
    pub fn status(self) -> u16 {
        match self {
            Self::Malformed => 400,
            Self::NotFound => 404,
            Self::Conflict => 409,
            Self::Invalid => 422,
        }
    }
}

macro_rules! codes {
    ($($kind:ident { $($code:ident,)* })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
        #[serde(rename_all = "snake_case")]
        pub enum ErrorCode {
            $($($code,)*)*
        }

        impl ErrorCode {
            pub fn kind(self) -> ErrorKind {
                match self {
                    $($(Self::$code)|* => ErrorKind::$kind,)*
                }
            }
        }
    };
}

codes! {
    Malformed {
        Malformed,
    }
    Invalid {
        AllFactorsMeasured, AxesUnfit, BudgetGivenTwice, CandidateOutsideRange, CannotReopen, CellEmpty, CellUnreadable,
        CensoredBothWays, CheckpointUnusable, ColumnHasOtherRole, ComponentDropped, ComponentInTwoMixtures,
        ConstraintWithoutLimit, ControlCharacter, CountOutOfRange, CovariateSet, CsvUnreadable, CursorExpired,
        DecimalMarkAmbiguous, DefinitionDamaged,
        DescriptorGap, DescriptorLength, DescriptorsOfNumber, DescriptorWithoutLabels,
        EarlierCampaignDamaged, EarlierRunsTooFar, EmptyCorrection, EndsDisagreeWithLevels, EventMalformed,
        FactorColumnMissing, FactorFixed, FactorIsCategorical, FactorNotDropped, FarOutsideRange, FileEmpty,
        FileInForm, GivenTwice, IdWithOtherSettings, IdWithOtherStatus, IdealBesideTarget,
        IdempotencyKeyReused, IdempotencyKeyUnfit,
        ImpossibleNeedsFailure, InvalidSetting, LabelSuspect, LevelCodingAmbiguous, LevelCorrectedTwice,
        LevelsMalformed, LevelsNotRising, LimitImpossible, LimitsCross, LogScaleNotPositive, Markup,
        MeanBesideReadings, MeanMalformed, MeanOfCounts, MethodCannot, MoreSuccessesThanTrials, NoAllowedRun,
        NoCentre, NoLogarithmOfLimit, NoLogarithmOfSetting, NoPolicyFits, NoRuns, NoTable, NoTrials,
        NoiseGivenTwice, NotACount, PasteDoesNotFit, ColumnOfNoUse, NotAFactorial, NothingToLearn,
        NotText, NotWholeNumber, NulCharacter, NullLevel, OneLevel,
        OnlyWithMalformed, OptionMalformed, OptionsContradict, OutOfRange, PlanTooLarge, PlannedMissesSource,
        PlateTooSmall, PolicyDoesNotFit, PolicyNotReady, PolicyWithOtherStrategy, ProportionForMeasurement,
        QuoteUnclosed, RangeEmpty, RangeOfLabels, RemarkUnfit, RepeatedLevel, RepeatedName, RepeatedTitle,
        ReservedName, ResponseAmbiguous, ResponseColumnMissing, ResponseGivenTwice, ResponseMissing, ResultTooLarge,
        RoleAmbiguous, RoundingOffTheSteps, RowOfOtherWidth, RowUnusable,
        RuleEmpty, RuleOnCovariate, RulesTooIntricate, RunNamedTwice, RunNotNamed,
        RunsAmbiguous, RunsCountTwice, RunsMisnumbered, ScaleWithoutGoal, SchemaMismatch, SettingMissing,
        SettingSdUnfit, SeveralTables, SoFarAtCreation,
        SoFarMissing, SoFarOfOldFactor, StatusMissesReadings, SteadyNeedsMeasurement, StepNotPositive, StepOfLabels,
        StepTooFine, StockMalformed, StockMissing,
        StepTooWide, StrategyCannot, StrategyUnsuited, SumOutOfScale, TargetOutsideLimits, TextEmpty,
        TextForNumber, TextTooLong, TimeOutOfRange, TooFarForOneModel, TooFewFactors, TooManyCells, TooManyColumns,
        TooManyInRole, TooManyLevels, TooManyRows, TooManyTrials, TooManyWorksheets, TrialsMissing, TwoRoles,
        TwoWayTable, UnfitCovariate, UnfitForSum, UnfitKind, UnfitParent, UnitChanged, UnknownBlock,
        UnknownCampaign, UnknownColumn,
        UnknownFactor, UnknownFormatVersion, UnknownGoal, UnknownLevel, UnknownName, UnknownPolicy, UnknownResponse,
        UnknownRunInSheet, UnknownWorksheet, ValueWhereAbsent, WorkbookTooLarge, WorkbookUnreadable,
        WorksheetAmbiguous, WorksheetHidden, WorstBeyondIdeal,
    }
    Conflict {
         Archived, BudgetBelowRuns, BudgetSpent, ChangeMissesRuns, DemonstrationHasItsFactors,
        HistoryFull, RunInTwoRows, RunOfAnotherCampaign, HoldMissesOpenRun, LabIdAmbiguous, LabIdTaken, NoCheckpoint, NoGoal, NoLimit,
        RangesNeedLessNoise, RangesNeedMoreRuns, RangesOutOfReach, NoLogarithmOfResult,
        NoResultToTrust, NoRunAdvised, NotADemonstration, NotArchived, NothingToDraw, OpenRunBreaksSum,
        OpenRunForbidden, OtherPlateOpen, PlateFull, PolicyBundled, PolicyEnded, PolicyInUse, ResultMissesKind,
        ResultStored, ResultWouldBeLost, RowChangesRun, RowsMayBeResent, RunMissesNewLevels, RunNotOpen,
        RunOutsideNewRange, RunWithoutWell, SourceRunsDry, TooFewResults, TooManyRuns, TransferTooSmall, TruthHidden,
        WellOverflows, WellTaken, NoOpenRuns,
    }
    NotFound {
        UnknownRun,
    }
}

impl ErrorCode {
    /// Whether the request was sound, and no settings pass.
    pub fn is_lack_of_ranges(self) -> bool {
        matches!(self, Self::RangesNeedLessNoise | Self::RangesNeedMoreRuns | Self::RangesOutOfReach)
    }
}
