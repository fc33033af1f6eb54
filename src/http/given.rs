//! Queries in which `given` may be repeated, which a struct cannot be read from.

use dabs_campaign::findings::RangesQuery;
use dabs_campaign::{Diagnostic, diagnostic};
use serde::Deserialize;
use utoipa::IntoParams;

#[derive(Deserialize)]
#[serde(transparent)]
pub struct Pairs(Vec<(String, String)>);

#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
#[expect(dead_code, reason = "it only describes the query")]
pub struct GivenParameter {
    /// `FACTOR:LEVEL`, for the answer with that factor given. It may be repeated.
    given: Option<Vec<String>>,
}

#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
#[expect(dead_code, reason = "it only describes the query")]
pub struct AssuranceParameter {
    /// The chance with which one run must keep the limits; the campaign's if left out.
    #[param(minimum = 0.5, maximum = 0.9999)]
    assurance: Option<f64>,
}

impl Pairs {
    fn all<'a>(&'a self, key: &'a str) -> impl Iterator<Item = &'a String> {
        self.0.iter().filter(move |(own, _)| own == key).map(|(_, value)| value)
    }

    /// The values of `given`. Each of the `others` may stand once, and no further key.
    pub fn given(&self, others: &[&str]) -> Result<Vec<String>, Diagnostic> {
        if let Some((key, _)) = self.0.iter().find(|(key, _)| key != "given" && !others.contains(&key.as_str())) {
            let cause = format!("the query's key {key:?} is unknown; to set a factor, write given=FACTOR:LEVEL");
            return Err(diagnostic!(SchemaMismatch, "{cause}").about(key));
        }
        if let Some(key) = others.iter().find(|key| self.all(key).count() > 1) {
            return Err(diagnostic!(SchemaMismatch, field "{key}", "stands twice in the query; keep one"));
        }
        Ok(self.all("given").cloned().collect())
    }

    /// The values of those of these keys that stand in the query.
    pub fn values(&self, keys: &[&str]) -> Vec<String> {
        keys.iter().flat_map(|key| self.all(key)).cloned().collect()
    }

    pub fn ranges_query(&self, others: &[&str]) -> Result<RangesQuery, Diagnostic> {
        let number = |text: &String| {
            text.parse().map_err(
                |_| diagnostic!(SchemaMismatch, field "assurance", "is {text:?}; give a chance from 0.5 to 0.9999"),
            )
        };
        let given = self.given(&[others, &["assurance"]].concat())?;
        Ok(RangesQuery { assurance: self.all("assurance").next().map(number).transpose()?, given })
    }
}
