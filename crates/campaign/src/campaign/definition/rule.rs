//! Forbidden combinations, checked and coded.

use dabs_engine::design::{Rule, Stretch};
use indexmap::IndexMap;

use super::{Combination, Condition, Definition, Level};
use crate::campaign::diagnostics::{Diagnostic, check_count, diagnostic};

pub const MAX_RULES: usize = 256;

impl Definition {
    /// The forbidden combinations, coded.
    pub fn rules(&self) -> Result<Vec<Rule>, Diagnostic> {
        let rules = self.forbidden.iter().enumerate();
        let rules = rules.map(|(index, combination)| self.rules_of(&format!("forbidden[{index}]"), combination));
        Ok(rules.collect::<Result<Vec<_>, _>>()?.concat())
    }

    fn rules_of(&self, field: &str, combination: &Combination) -> Result<Vec<Rule>, Diagnostic> {
        if combination.is_empty() {
            return Err(
                diagnostic!(RuleEmpty, field "{field}", "is empty and would forbid every run; name a factor and a level"),
            );
        }
        let stretch = |(name, condition): (&String, &Condition)| {
            let index = self.factor_index(field, name)?;
            if self.factors[index].measured {
                return Err(
                    diagnostic!(RuleOnCovariate, field "{field}", "names {name:?}, which is measured, so no design can avoid a value of it"),
                );
            }
            condition.stretch(index, &self.factors[index]).map_err(|fault| fault.at(&format!("{field}.{name}")))
        };
        let stretches: Vec<Stretch> = combination.iter().map(stretch).collect::<Result<_, _>>()?;
        // A factor that does not exist is coded as low, so a rule on that end holds only at the labels where it does.
        let mut parents: IndexMap<usize, Vec<&Level>> = IndexMap::new();
        let low_ends = stretches.iter().filter(|stretch| stretch.contains(-1.0));
        for (parent, labels) in low_ends.filter_map(|stretch| self.parent_of(stretch.factor)) {
            parents.entry(parent).or_insert_with(|| labels.iter().collect()).retain(|label| labels.contains(label));
        }
        let count = parents.values().map(Vec::len).fold(1, usize::saturating_mul);
        check_count(&format!("{field}: the combinations of labels at which it applies"), count, 0, MAX_RULES)
            .map_err(|fault| fault.about(field))?;
        let copies = parents.into_iter().fold(vec![stretches], |copies, (parent, labels)| {
            let places = || labels.iter().map(|label| Stretch::at(parent, self.factors[parent].code(label)));
            copies.iter().flat_map(|copy| places().map(|place| [&copy[..], &[place]].concat())).collect()
        });
        Ok(copies.into_iter().map(Rule::new).collect())
    }
}
