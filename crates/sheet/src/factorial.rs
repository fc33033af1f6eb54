//! The complete factorials that `dabs replay` takes.

use dabs_campaign::{Diagnostic, Factor, Level, NewCampaign, OWN_COLUMNS, Reading, Response, diagnostic, folded};
use dabs_engine::model::{Data, MAX_FACTORS, Observation};

use super::options::ImportOptions;
use super::summary::TableView;
use super::table::{SheetRow, Table, headed_grids};

/// Reads a sheet that belongs to no campaign: coded factors, then the response in the last column.
pub fn read_factorial(bytes: &[u8]) -> Result<(usize, Data), Diagnostic> {
    let options = ImportOptions { is_factorial: true, ..ImportOptions::default() };
    let view = &mut TableView::default();
    let grids = headed_grids(bytes, &options, view)?;
    let mut names: Vec<String> = grids[0].1.titled().map(|column| column.title.clone()).collect();
    names.retain(|name| !OWN_COLUMNS.iter().any(|own| folded(own) == folded(name)));
    let response = names.pop().filter(|_| (2..=MAX_FACTORS).contains(&names.len()));
    let response =
        response.ok_or_else(|| diagnostic!(NoTable, "no header row names two or more factors and then a response"))?;
    let request = NewCampaign {
        name: "factorial".into(),
        factors: names.into_iter().map(|name| Factor::coded(name).into()).collect(),
        responses: Some(vec![Response::named(&response)]),
        budget: 1,
        ..NewCampaign::default()
    };
    let definition = request.resolve()?;
    let observation = |row: SheetRow| {
        let is_level = |(factor, value): (&Factor, &Level)| factor.levels.contains(value);
        let settings = row.entry.settings.filter(|values| definition.factors.iter().zip(values).all(is_level));
        let settings =
            settings.ok_or_else(|| diagnostic!(NotAFactorial, "row {}: a factor is neither -1 nor 1", row.number))?;
        let Some(Reading::Value(result)) = Reading::combined(&row.entry.readings[0]) else {
            return Err(diagnostic!(
                NotAFactorial,
                "row {}, column {response:?}: the result is missing, or only a limit",
                row.number
            ));
        };
        Ok(Observation::new(definition.point(&settings), result))
    };
    let rows = Table::locate(bytes, &definition, &[], &options, view)?.read(&definition, &[], &options, view)?;
    let rows = rows.into_iter().map(observation).collect::<Result<_, _>>()?;
    Ok((definition.factors.len(), Data { rows, ..Data::default() }))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_factorial_may_be_longer_than_any_campaign() {
        let titles: String = (0..14).map(|factor| format!("x{factor},")).collect();
        let row = |run: usize| (0..14).map(|factor| ["-1,", "1,"][run >> factor & 1]).collect::<String>();
        let rows: String = (0..1 << 14).map(|run| format!("{}{run}.5\n", row(run))).collect();
        let (factors, data) = super::read_factorial(format!("{titles}y\n{rows}").as_bytes()).unwrap();
        assert_eq!((factors, data.len()), (14, 1 << 14));
    }
}
