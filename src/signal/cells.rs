//! Numbers and times as historians and spreadsheets write them.

use jiff::civil::Date;

use crate::blocks::Moment;
use crate::text::{keywords, parse_duration};

keywords! {
    /// The order in a date such as 01/02/2024.
    pub(super) enum DateOrder as "order of a date" {
        DayFirst = "dmy",
        MonthFirst = "mdy",
    }
}

/// A number with `decimal` as its decimal mark. The other mark may only stand between thousands.
pub(super) fn number(cell: &str, decimal: char) -> Option<f64> {
    let plain: String = cell
        .to_lowercase()
        .replace('\u{2212}', "-")
        .chars()
        .filter(|c| !c.is_whitespace() && *c != '\'')
        .collect();
    let (whole, fraction) =
        plain.split_once(decimal).map_or((&*plain, None), |(whole, fraction)| (whole, Some(fraction)));
    let groups: Vec<&str> = whole.split(if decimal == '.' { ',' } else { '.' }).collect();
    let leading = groups[0].trim_start_matches(['-', '+']);
    let grouped = (1..=3).contains(&leading.len())
        && !leading.starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    match &*plain {
        "true" | "on" | "wahr" => Some(1.0),
        "false" | "off" | "falsch" => Some(0.0),
        _ if groups.len() > 1 && !grouped => None,
        _ => format!(
            "{}{}",
            groups.concat(),
            fraction.map_or(String::new(), |fraction| format!(".{fraction}"))
        )
        .parse()
        .ok(),
    }
    .filter(|number: &f64| number.is_finite())
}

/// `8:00`, `08:00:00.5`, `8:00:00 PM` or `08:00:00+02:00`, in milliseconds. The hours may pass 24.
pub(super) fn time_of_day(cell: &str) -> Option<i64> {
    let lower = cell.trim().to_lowercase();
    let text = lower.trim_end_matches("utc").trim_end_matches('z').trim_end();
    let (text, offset) = match text.find(['+', '-']) {
        Some(at) => {
            let digits = format!("{:0<4}", text[at + 1..].replace(':', "")).parse::<u16>().ok()?;
            (
                &text[..at],
                i64::from(digits / 100 * 60 + digits % 100)
                    * if &text[at..=at] == "-" { -60_000 } else { 60_000 },
            )
        }
        None => (text, 0),
    };
    let half = [("am", 0), ("pm", 12)].into_iter().find(|(suffix, _)| text.ends_with(suffix));
    let mut parts = text.trim_end_matches(['a', 'p', 'm', ' ']).split(':');
    let (hours, minutes) = (
        parts.next()?.parse::<u32>().ok()?,
        parts.next()?.parse::<u32>().ok().filter(|minutes| *minutes < 60)?,
    );
    let seconds: f64 = parts
        .next()
        .map_or(Some(0.0), |seconds| seconds.replace(',', ".").parse().ok())
        .filter(|seconds| (0.0..61.0).contains(seconds))?;
    let hours = half.map_or(hours, |(_, added)| hours % 12 + added);
    let millis = (i64::from(hours) * 60 + i64::from(minutes)) * 60_000 + (seconds * 1000.0).round() as i64;
    parts.next().is_none().then_some(millis - offset)
}

/// A date with or without a time, in milliseconds since 1970. Dots and a leading year leave no doubt
/// about the order.
pub(super) fn timestamp(cell: &str, order: DateOrder) -> Option<i64> {
    let (date, time) =
        cell.split_once(char::is_whitespace).or(cell.split_once(['T', 't'])).unwrap_or((cell, "0:00"));
    let parts: Vec<&str> = date.trim_end_matches(',').split(['-', '/', '.']).collect();
    let [first, second, third] = parts[..] else { return None };
    let months = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
    let named =
        (1..).zip(months).find(|(_, name)| second.to_lowercase().starts_with(name)).map(|(month, _)| month);
    let [year, month, day] = match order {
        _ if first.len() == 4 => [first, second, third],
        DateOrder::MonthFirst if !date.contains('.') && named.is_none() => [third, first, second],
        _ => [third, second, first],
    };
    let century = if year.len() == 2 { 2000 } else { 0 };
    let date = Date::new(
        year.parse::<i16>().ok()?.checked_add(century)?,
        named.or(month.parse().ok())?,
        day.parse().ok()?,
    )
    .ok()?;
    Some(Moment::of(date.into()).0 + time_of_day(time)?)
}

/// `90s` or `1h 30min`, in milliseconds.
pub(super) fn duration(cell: &str) -> Option<i64> {
    parse_duration(cell).ok().filter(|_| !cell.contains(':')).map(|duration| duration.as_millis() as i64)
}
