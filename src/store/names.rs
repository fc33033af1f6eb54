//! Names in the form by which campaigns are searched and sorted. It is the same under any locale of the database.

use dabs_campaign::{Definition, StoredDefinition};
use sqlx::PgConnection;
use sqlx::types::Json;
use unicode_normalization::UnicodeNormalization;
use uuid::Uuid;

use super::Result;

const FILLED_AT_ONCE: i64 = 1000;

/// The columns of the same names.
pub struct Names {
    pub sort_name: Vec<u8>,
    pub search_text: Vec<u8>,
}

impl Names {
    pub fn of(definition: &Definition) -> Self {
        let factors = definition.factors.iter().map(|factor| factor.name.as_str());
        let responses = definition.responses.iter().map(|response| response.name.as_str());
        let all: Vec<&str> = [definition.name.as_str()].into_iter().chain(factors).chain(responses).collect();
        Self { sort_name: comparable(&definition.name), search_text: comparable(&all.join("\n")) }
    }
}

/// The text without case, and without the accents of Latin, Greek and Cyrillic letters.
pub fn comparable(text: &str) -> Vec<u8> {
    let letters = text.nfkd().filter(|letter| !('\u{300}'..='\u{36f}').contains(letter));
    // Upper case joins letters that lower case keeps apart, such as σ and ς, or ß and ss.
    let joined = letters.flat_map(char::to_lowercase).flat_map(char::to_uppercase);
    joined.flat_map(char::to_lowercase).collect::<String>().into_bytes()
}

/// Computes them for the campaigns that were stored without.
pub async fn fill_in(connection: &mut PgConnection) -> Result<()> {
    let mut last = Uuid::nil();
    loop {
        let query = sqlx::query!(
            r#"select id, definition as "definition: Json<StoredDefinition>" from campaigns
            where id > $1 and sort_name is null order by id limit $2"#,
            last,
            FILLED_AT_ONCE,
        );
        let (mut ids, mut sort_names, mut search_texts) = (Vec::new(), Vec::new(), Vec::new());
        for row in query.fetch_all(&mut *connection).await? {
            let names = Names::of(&row.definition.0.into());
            ids.push(row.id);
            sort_names.push(names.sort_name);
            search_texts.push(names.search_text);
        }
        let Some(&newest) = ids.last() else { return Ok(()) };
        last = newest;
        let update = sqlx::query!(
            "update campaigns set sort_name = filled.sort_name, search_text = filled.search_text
            from unnest($1::uuid[], $2::bytea[], $3::bytea[]) as filled (id, sort_name, search_text)
            where campaigns.id = filled.id",
            &ids,
            &sort_names,
            &search_texts,
        );
        update.execute(&mut *connection).await?;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_accents_and_unicode_forms_make_no_difference() {
        let alike = [("Écran", "e\u{301}CRAN"), ("ΟΔΌΣ", "οδος"), ("Maß", "MASS"), ("µL", "μl"), ("CO₂", "co2")];
        for (one, other) in alike {
            assert_eq!(comparable(one), comparable(other), "{one}");
        }
        assert_ne!(comparable("ガス"), comparable("カス"));
    }
}
