//! The properties of a factor's labels, such as each ligand's cone angle.

use std::sync::{Arc, OnceLock};

use dabs_engine::model::Descriptors as Standardised;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize, Serializer};

use super::level::Level;
use crate::campaign::diagnostics::{Diagnostic, check_count, diagnostic};
use crate::campaign::text::check_text;

pub const MAX_DESCRIPTORS: usize = 100;

/// Each descriptor's value for each label. A gap is read so that the check can name its label.
pub type DescriptorColumns = IndexMap<String, Vec<Option<f64>>>;

/// Cheap to clone, as a table can be large.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(from = "DescriptorColumns")]
pub struct Descriptors(Arc<Table>);

#[derive(Debug, Default)]
struct Table {
    columns: DescriptorColumns,
    standardised: OnceLock<Option<Arc<Standardised>>>,
}

impl Descriptors {
    pub fn columns(&self) -> &DescriptorColumns {
        &self.0.columns
    }

    pub fn is_empty(&self) -> bool {
        self.columns().is_empty()
    }

    /// As the model takes them, in an order that does not depend on the request's. None if they tell no labels apart.
    pub(super) fn standardised(&self) -> Option<Arc<Standardised>> {
        let standardise = || {
            let columns = self.columns().clone().sorted_by(|a, _, b, _| a.cmp(b));
            let columns: Vec<Vec<f64>> = columns.map(|(_, values)| values.into_iter().flatten().collect()).collect();
            Standardised::new(columns.iter().map(Vec::as_slice))
        };
        self.0.standardised.get_or_init(standardise).clone()
    }

    /// For another list of labels. One that is not among `labels` has gaps.
    pub(super) fn moved(&self, labels: &[Level], to: &[Level]) -> Self {
        let places: Vec<_> = to.iter().map(|label| labels.iter().position(|own| own == label)).collect();
        let column = |values: &[Option<f64>]| places.iter().map(|&place| values[place?]).collect();
        self.columns().iter().map(|(name, values)| (name.clone(), column(values))).collect::<DescriptorColumns>().into()
    }

    /// `place` says where the factor stands in the request.
    pub(super) fn validate(&self, place: &str, labels: &[Level]) -> Result<(), Diagnostic> {
        check_count(&format!("{place}.descriptors"), self.columns().len(), 0, MAX_DESCRIPTORS)?;
        for (name, values) in self.columns() {
            check_text(&format!("a name in {place}.descriptors"), name)
                .map_err(|fault| fault.about(format!("{place}.descriptors")))?;
            if values.len() != labels.len() {
                return Err(diagnostic!(DescriptorLength, field "{place}.descriptors.{name}",
                    "has {} values for {} labels; give one for each label, in the order of levels", values.len(), labels.len()));
            }
            if let Some(gap) = values.iter().position(Option::is_none) {
                return Err(diagnostic!(DescriptorGap, field "{place}.descriptors.{name}",
                    "has no value for {}; give a number, or leave this descriptor out", labels[gap].literal()));
            }
        }
        Ok(())
    }
}

impl From<DescriptorColumns> for Descriptors {
    fn from(columns: DescriptorColumns) -> Self {
        Self(Arc::new(Table { columns, standardised: OnceLock::new() }))
    }
}

impl PartialEq for Descriptors {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.columns() == other.columns()
    }
}

impl Serialize for Descriptors {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.columns().serialize(serializer)
    }
}
