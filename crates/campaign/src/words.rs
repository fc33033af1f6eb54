//! Numbers and lists as sentences show them.

use dabs_engine::inference::Estimate;

/// A sentence names this many items and counts the rest.
const MOST_NAMED: usize = 8;

/// A probability as a percentage that never claims certainty by rounding.
pub fn percent(probability: f64) -> String {
    match probability {
        ..0.005 => "<1%".into(),
        0.995.. => ">99%".into(),
        _ => format!("{:.0}%", 100.0 * probability),
    }
}

/// A chance that is promised, rounded down to two digits of what it leaves to risk, and to 99.99% at most.
pub fn least_percent(chance: f64) -> String {
    let decimals = (-(1.0 - chance).max(1e-3).log10() - 1e-6).floor().max(1.0) as i32;
    let scale = 10_f64.powi(decimals);
    format!("{}%", (100.0 * chance.min(0.9999) * scale + 1e-6).floor() / scale)
}

/// Three significant digits.
pub fn rounded(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        size @ 1e-3..1e6 => format!("{value:.*}", (2.0 - size.log10().floor()).max(0.0) as usize),
        _ => format!("{value:.2e}"),
    }
}

/// Shows numbers as precisely as an estimate is known: to two digits of its interval's width.
pub fn precision_of(estimate: Estimate) -> impl Fn(f64) -> String + Copy {
    let width = 2.0 * (estimate.mean - estimate.lower).min(estimate.upper - estimate.mean);
    move |value| match width {
        1e-6..1e7 => {
            let text = format!("{value:.*}", (1.0 - width.log10().floor()).max(0.0) as usize);
            if text.parse() == Ok(0.0) { text.replace('-', "") } else { text }
        }
        _ => rounded(value),
    }
}

/// "4.2 to 9.7".
pub fn between(estimate: Estimate) -> String {
    [estimate.lower, estimate.upper].map(precision_of(estimate)).join(" to ")
}

/// An estimate's mean, to go with its interval.
pub fn central(estimate: Estimate) -> String {
    precision_of(estimate)(estimate.mean)
}

/// "a, b and c", cut short where the list is long.
pub fn listed(items: impl IntoIterator<Item = impl ToString>) -> String {
    let mut items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    if items.len() > MOST_NAMED + 1 {
        let rest = items.split_off(MOST_NAMED).len();
        items.push(format!("{rest} more"));
    }
    listed_in_full(items)
}

/// "a, b and c", for a list that is of no use with an item missing, such as the settings of a run.
pub fn listed_in_full(items: impl IntoIterator<Item = impl ToString>) -> String {
    let items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    match items.split_last() {
        Some((last, others @ [_, ..])) => format!("{} and {last}", others.join(", ")),
        _ => items.concat(),
    }
}

/// "1 run" or "3 runs".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// "yield (%)", as over a column or along an axis.
pub fn titled(name: &str, unit: Option<&str>) -> String {
    unit.filter(|unit| !unit.is_empty()).map_or(name.into(), |unit| format!("{name} ({unit})"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_promised_chance_is_never_rounded_up() {
        let shown = [0.95, 0.95499, 0.9999, 0.99876, 1.0, 0.5, 0.0].map(least_percent);
        assert_eq!(shown, ["95%", "95.4%", "99.99%", "99.87%", "99.99%", "50%", "0%"]);
    }

    #[test]
    fn an_estimate_has_the_digits_that_its_interval_warrants() {
        let shown = |mean, lower, upper| {
            let estimate = Estimate { mean, lower, upper };
            format!("{} ({})", central(estimate), between(estimate))
        };
        assert_eq!(shown(1013.21, 1012.93, 1013.49), "1013.21 (1012.93 to 1013.49)");
        assert_eq!(shown(-0.000571, -0.1004, 0.0945), "0.00 (-0.10 to 0.09)");
        assert_eq!(shown(15.73, 4.28, 23.51), "16 (4 to 24)");
        assert_eq!(shown(2.5e-9, 1e-9, 4e-9), "2.50e-9 (1.00e-9 to 4.00e-9)");
    }
}
