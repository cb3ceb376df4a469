//! Numbers of users as people write them, and their division between classes.

/// What a `users` value asks for.
#[derive(Clone, Debug, PartialEq)]
pub enum Users {
    /// `500`: to be [`split`] between the closed classes.
    Total(u32),
    /// `browse=400,report=25`.
    ByClass(Vec<(String, u32)>),
}

/// Why a `users` value was not taken. Each command words it, since they take different ranges.
#[derive(Clone, Debug, PartialEq)]
pub enum Fault {
    /// This part of the text.
    NotANumber(String),
    TooMany,
    /// This class.
    NamedTwice(String),
}

/// Reads either form, with at most `most` users in each number.
pub fn parse(text: &str, most: u32) -> Result<Users, Fault> {
    if !text.contains('=') {
        return count(text, most).map(Users::Total);
    }
    let mut by_class: Vec<(String, u32)> = Vec::new();
    for part in text.split(',') {
        let (class, users) = part
            .rsplit_once('=')
            .ok_or_else(|| Fault::NotANumber(part.to_owned()))?;
        let class = class.trim().to_owned();
        if by_class.iter().any(|(earlier, _)| *earlier == class) {
            return Err(Fault::NamedTwice(class));
        }
        by_class.push((class, count(users, most)?));
    }
    Ok(Users::ByClass(by_class))
}

/// Reads `1000`, `1_000` or `1e3`.
pub fn count(text: &str, most: u32) -> Result<u32, Fault> {
    match text.trim().replace('_', "").parse::<f64>() {
        Ok(users) if users > f64::from(most) => Err(Fault::TooMany),
        Ok(users) if users >= 0.0 && users.fract() == 0.0 => Ok(users as u32),
        _ => Err(Fault::NotANumber(text.to_owned())),
    }
}

/// `total` whole users in the proportions of `mix`, or evenly if that is all zeros. The largest
/// remainders are rounded up. An open class is `None` in both.
pub fn split(total: u32, mix: &[Option<f64>]) -> Vec<Option<u32>> {
    let is_empty = mix.iter().flatten().all(|users| *users == 0.0);
    let weight = |users: f64| if is_empty { 1.0 } else { users };
    let whole: f64 = mix.iter().flatten().copied().map(weight).sum();
    // Whole numbers leave exact remainders, so ties go to the earlier class.
    let divide = |users: f64| {
        let share = f64::from(total) * weight(users);
        let remainder = share % whole;
        (((share - remainder) / whole).round() as u32, remainder)
    };
    let mut shares: Vec<_> = mix.iter().map(|users| users.map(divide)).collect();
    let mut closed: Vec<_> = shares.iter_mut().flatten().collect();
    let spare = closed
        .iter()
        .fold(total, |left, (users, _)| left.saturating_sub(*users));
    closed.sort_by(|left, right| right.1.total_cmp(&left.1));
    for (users, _) in closed.into_iter().take(spare as usize) {
        *users += 1;
    }
    shares
        .iter()
        .map(|share| share.map(|(users, _)| users))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_total_is_split_without_losing_a_user() {
        let mix = [Some(1.0), None, Some(1.0), Some(0.0), Some(5.0)];
        assert_eq!(split(10, &mix), [Some(2), None, Some(1), Some(0), Some(7)]);
        assert_eq!(split(1, &mix), [Some(0), None, Some(0), Some(0), Some(1)]);
        assert_eq!(split(6, &[Some(0.1), Some(0.2)]), [Some(2), Some(4)]);
        assert_eq!(split(3, &[Some(0.0), Some(0.0)]), [Some(2), Some(1)]);
    }

    #[test]
    fn a_count_has_several_spellings() {
        for text in ["1000", " +1000 ", "1_000", "1e3", "1000.0"] {
            assert_eq!(parse(text, 1000), Ok(Users::Total(1000)));
        }
        assert_eq!(parse("1001", 1000), Err(Fault::TooMany));
    }
}
