//! awk's `printf`. A width is checked against the block's memory before anything is padded to it.

use super::value::{Memory, Value};
use super::{Fault, Outcome};

/// A double has no more digits after its point than this.
const MOST_DECIMALS: usize = 1100;

pub(super) fn format(format: &str, arguments: &[Value], memory: &Memory) -> Outcome<String> {
    let mut arguments = arguments.iter();
    let mut argument = || arguments.next().ok_or_else(|| Fault::new("gives `printf` too few arguments for its format"));
    let (mut out, mut rest) = (String::new(), format);
    while let Some((plain, directive)) = rest.split_once('%') {
        out.push_str(plain);
        rest = directive.trim_start_matches(['-', '+', ' ', '#', '0']);
        let flags = &directive[..directive.len() - rest.len()];
        let mut count = |rest: &mut &str| -> Outcome<f64> {
            if let Some(after) = rest.strip_prefix('*') {
                *rest = after;
                return Ok(argument()?.number());
            }
            let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
            let count = rest[..digits].parse().unwrap_or(0.0);
            *rest = &rest[digits..];
            Ok(count)
        };
        let width = count(&mut rest)?;
        let mut precision = None;
        if let Some(after) = rest.strip_prefix('.') {
            rest = after;
            precision = Some(count(&mut rest)?).filter(|&digits| digits >= 0.0).map(|digits| digits as usize);
        }
        let mut letters = rest.trim_start_matches(['l', 'h']).chars();
        let conversion = letters.next().unwrap_or('%');
        rest = letters.as_str();
        if conversion == '%' {
            out.push('%');
            continue;
        }
        let value = argument()?;
        let (to_left, width) = (flags.contains('-') || width < 0.0, width.abs() as usize);
        let digits = precision.filter(|_| conversion != 's').unwrap_or(0);
        memory.admit((out.len() + value.weight()).saturating_add(width.max(digits)))?;
        let (prefix, body) = convert(conversion, value, flags, precision)?;
        let padding = width.saturating_sub(prefix.len() + body.chars().count());
        let takes_zeros = "eEfFgG".contains(conversion) || precision.is_none() && !"sc".contains(conversion);
        let pieces = match (to_left, flags.contains('0') && takes_zeros) {
            (true, _) => [prefix, &body, &" ".repeat(padding)],
            (false, true) => [prefix, &"0".repeat(padding), &body],
            (false, false) => [&" ".repeat(padding), prefix, &body],
        };
        out.extend(pieces);
    }
    Ok(out + rest)
}

/// The sign or the mark of the base, and the rest.
fn convert(conversion: char, value: &Value, flags: &str, precision: Option<usize>) -> Outcome<(&'static str, String)> {
    let number = value.number();
    let sign = |is_negative: bool| match () {
        () if is_negative => "-",
        () if flags.contains('+') => "+",
        () if flags.contains(' ') => " ",
        () => "",
    };
    let base = |mark| if flags.contains('#') && number != 0.0 { mark } else { "" };
    let at_least = |digits: String| "0".repeat(precision.unwrap_or(0).saturating_sub(digits.len())) + &digits;
    let bits = if number < 0.0 { number as i64 as u64 } else { number as u64 };
    let decimals = precision.unwrap_or(6).min(MOST_DECIMALS);
    let (prefix, body) = match (conversion.to_ascii_lowercase(), value) {
        ('s', _) => ("", value.text().chars().take(precision.unwrap_or(usize::MAX)).collect()),
        ('c', Value::String(_)) => ("", value.text().chars().take(1).collect()),
        ('c', _) => ("", char::from_u32(number as u32).into_iter().collect()),
        ('d' | 'i', _) => (sign(number <= -1.0), at_least(whole(number.abs().trunc()))),
        ('u', _) => ("", at_least(bits.to_string())),
        ('o', _) => (base("0"), at_least(format!("{bits:o}"))),
        ('x', _) => (base(if conversion == 'X' { "0X" } else { "0x" }), at_least(format!("{bits:x}"))),
        ('f', _) => (sign(number < 0.0), format!("{:.decimals$}", number.abs())),
        ('e', _) => (sign(number < 0.0), join_exponent(scientific(number.abs(), decimals))),
        ('g', _) => (sign(number < 0.0), general(number.abs(), decimals)),
        _ => return Err(Fault::new(format!("gives `printf` the unknown conversion `%{}`", conversion.escape_debug()))),
    };
    Ok((prefix, if "XEG".contains(conversion) { body.to_ascii_uppercase() } else { body }))
}

/// All the digits of a number that has no fraction.
pub(super) fn whole(number: f64) -> String {
    if number.abs() < 1e18 { (number as i64).to_string() } else { format!("{number:.0}") }
}

/// The mantissa and the exponent.
fn scientific(number: f64, decimals: usize) -> (String, i32) {
    let text = format!("{number:.decimals$e}");
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    (mantissa.to_owned(), exponent.parse().unwrap_or(0))
}

fn join_exponent((mantissa, exponent): (String, i32)) -> String {
    format!("{mantissa}e{exponent:+03}")
}

/// As `%g`.
pub(super) fn general(number: f64, digits: usize) -> String {
    let trimmed = |text: String| {
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text }
    };
    let decimals = digits.saturating_sub(1);
    let (mantissa, exponent) = scientific(number, decimals);
    match usize::try_from(decimals as i32 - exponent) {
        Ok(decimals) if exponent >= -4 => trimmed(format!("{number:.decimals$}")),
        _ => join_exponent((trimmed(mantissa), exponent)),
    }
}
