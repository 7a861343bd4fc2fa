//! Where each value stands in RON text.
//!
//! `ron` checks the syntax and reads the values. This module only finds them, so that an error can
//! point at a field and `--set` can replace one.

use std::ops::Range;

/// A field of a struct, an entry of a map, or an item of a list or tuple.
#[derive(Clone, Debug)]
pub struct Child {
    /// The field's name, the map's key or the item's index.
    pub key: String,
    /// Where it starts, with its key.
    pub start: usize,
    /// Where its value stands.
    pub value: Range<usize>,
}

/// The tokens of `text`, without blanks and comments. A string or a word is one token.
pub fn tokens(text: &str) -> impl Iterator<Item = Range<usize>> {
    let mut at = 0;
    std::iter::from_fn(move || {
        loop {
            let rest = text[at..].trim_start();
            let start = text.len() - rest.len();
            at = start + token_length(rest)?;
            if !rest.starts_with("//") && !rest.starts_with("/*") {
                return Some(start..at);
            }
        }
    })
}

fn token_length(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let hashes = bytes.iter().skip(1).take_while(|&&byte| byte == b'#').count();
    let length = match bytes {
        [] => return None,
        [b'/', b'/', ..] => text.find('\n'),
        [b'/', b'*', ..] => {
            let (mut depth, mut at) = (1, 2);
            while depth > 0 && at < bytes.len() {
                let change = [b"/*", b"*/"].iter().position(|mark| bytes[at..].starts_with(*mark));
                depth += change.map_or(0, |mark| [1, -1][mark]);
                at += 1 + usize::from(change.is_some());
            }
            Some(at)
        }
        [b'r', ..] if bytes.get(1 + hashes) == Some(&b'"') => {
            text[hashes + 2..].find(&format!("\"{}", "#".repeat(hashes))).map(|end| end + 2 * hashes + 3)
        }
        [quote @ (b'"' | b'\''), rest @ ..] => {
            let mut escaped = false;
            let closes = |byte: &u8| {
                let closes = !escaped && byte == quote;
                escaped = !escaped && *byte == b'\\';
                closes
            };
            rest.iter().position(closes).map(|end| end + 2)
        }
        _ => {
            let first = text.chars().next()?.len_utf8();
            text.find(|c: char| c.is_whitespace() || "()[]{},:/\"".contains(c)).map(|end| end.max(first))
        }
    };
    Some(length.unwrap_or(text.len()))
}

/// Splits `Name(parameters)` into the name and the rest; the name is empty if there is none.
pub fn split_name(text: &str) -> (&str, &str) {
    let mut tokens = tokens(text);
    let Some(first) = tokens.next() else { return ("", "") };
    let word = &text[first.clone()];
    if word.starts_with(char::is_alphabetic) && word.chars().all(|c| c.is_alphanumeric() || c == '_') {
        (word, tokens.next().map_or("", |next| &text[next.start..]))
    } else {
        ("", &text[first.start..])
    }
}

/// The opening bracket of the value in `text`, if it has one.
pub fn opening(text: &str) -> Option<usize> {
    let body = split_name(text).1;
    body.starts_with(['(', '[', '{']).then_some(text.len() - body.len())
}

/// The members of the value in `text`.
pub fn children(text: &str) -> impl Iterator<Item = Child> {
    let inside = opening(text).map_or(text.len(), |bracket| bracket + 1);
    let mut tokens = tokens(&text[inside..]).map(move |token| token.start + inside..token.end + inside);
    let (mut index, mut depth) = (0, 0);
    std::iter::from_fn(move || {
        let (mut key, mut value): (Option<Range<usize>>, Option<Range<usize>>) = (None, None);
        while let Some(token) = tokens.next().filter(|_| depth >= 0) {
            let word = &text[token.clone()];
            depth += i64::from(matches!(word, "(" | "[" | "{")) - i64::from(matches!(word, ")" | "]" | "}"));
            match word {
                _ if depth < 0 => break,
                "," if depth == 0 => break,
                ":" if depth == 0 => key = value.take(),
                _ => value = Some(value.map_or(token.start, |value| value.start)..token.end),
            }
        }
        let value = value?;
        index += 1;
        let start = key.as_ref().map_or(value.start, |key| key.start);
        let key = key.map_or((index - 1).to_string(), |key| {
            let word = &text[key];
            ron::from_str(word).unwrap_or_else(|_| word.trim_start_matches("r#").to_owned())
        });
        Some(Child { key, start, value })
    })
}

/// The keys that lead to the innermost value at a byte of `text`.
pub fn path_at(mut text: &str, mut offset: usize) -> Vec<String> {
    let mut path = Vec::new();
    while let Some(child) = children(text).find(|child| (child.start..=child.value.end).contains(&offset)) {
        path.push(child.key);
        if offset <= child.value.start {
            break;
        }
        (text, offset) = (&text[child.value.clone()], offset - child.value.start);
    }
    path
}

/// Follows `path` as far as the text goes. Returns how many keys that was, and the value reached.
pub fn find(text: &str, path: &[String]) -> (usize, Child) {
    let mut reached = Child { key: String::new(), start: 0, value: 0..text.len() };
    for (depth, key) in path.iter().enumerate() {
        let base = reached.value.start;
        match children(&text[reached.value.clone()]).find(|child| child.key == *key) {
            Some(Child { key, start, value }) => {
                reached = Child { key, start: base + start, value: base + value.start..base + value.end };
            }
            None => return (depth, reached),
        }
    }
    (path.len(), reached)
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = r##"// ( a comment
        (a: Name /* x, /* y */ */ (b: [1, r#"),"#, (2, 3)],), m: {"k\",": -1e-3})"##;

    #[test]
    fn values_are_found_past_comments_and_strings() {
        let value =
            |path: &[&str]| &TEXT[find(TEXT, &path.iter().map(|&k| k.into()).collect::<Vec<_>>()).1.value];
        assert_eq!(value(&["a", "b", "2", "1"]), "3");
        assert_eq!(value(&["m", "k\","]), "-1e-3");
        assert_eq!(path_at(TEXT, TEXT.find("(2").unwrap()), ["a", "b", "2"]);
    }
}
