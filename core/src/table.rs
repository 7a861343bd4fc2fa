//! Tables of numbers, as people type them and spreadsheets save them.

use std::path::Path;

use crate::error::{Error, Place, Result};
use crate::text;

/// Rows of finite numbers, all of one length. There is at least one.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    /// The header's cells in lower case, without units; empty if there is no header.
    pub names: Vec<String>,
    /// Each row with its line, counted from 1.
    pub rows: Vec<(usize, Vec<f64>)>,
}

/// Reads a table whose cells are parted by commas, semicolons, tabs or blanks.
///
/// Titles, comments, empty rows and a row of units are passed over. What is damaged, or could be read
/// in two ways, is an error.
pub fn read(path: &Path) -> Result<Table> {
    parse(path, &text::read(path)?)
}

/// The separator that stands for any run of blanks.
const BLANKS: char = ' ';

fn parse(file: &Path, text: &str) -> Result<Table> {
    let text = text.replace("\r\n", "\n").replace(['\u{2212}', '\u{2013}'], "-");
    let lines: Vec<&str> = text.split(['\n', '\r']).collect();
    let separator = lines.iter().find_map(|line| declared(line)).unwrap_or_else(|| separator(&lines));
    let (comments, mut rows): (Vec<Row>, Vec<Row>) = (lines.iter().zip(1..))
        .filter(|(text, _)| declared(text).is_none() && !text.starts_with("```"))
        .map(|(text, line)| Row { file, line, text, cells: split(text, separator) })
        .filter(|row| !row.cells.is_empty())
        .partition(|row| comment(row.text).is_some());
    let margin = rows.iter().filter(|row| row.filled() > 1).map(Row::margin).min().unwrap_or(0);
    rows.iter_mut().for_each(|row| drop(row.cells.drain(..margin.min(row.margin()))));

    let Some(start) = rows.iter().position(|row| row.cells.iter().all(|cell| number(cell).is_some())) else {
        return Err(rows.iter().find(|row| row.could_be_data()).map_or_else(
            || {
                Error::input("the table has no rows of numbers")
                    .help("give it a row of numbers per line, and save it as CSV")
                    .located(Place::file(file))
            },
            Row::damage,
        ));
    };
    let (above, data) = rows.split_at(start);
    let names = match header(above, &data[0])? {
        Some(header) => header.names()?,
        None => commented_names(&comments, &data[0], separator).unwrap_or_default(),
    };
    let (width, model) = match names.len() {
        0 => (data[0].cells.len(), "the first row"),
        width => (width, "the header"),
    };
    let rows = data.iter().map(|row| Ok((row.line, row.numbers(width, model)?))).collect::<Result<_>>()?;
    check_decimal_marks(data, separator)?;
    Ok(Table { names, rows })
}

/// A line, and its cells up to the last that is not empty.
struct Row<'a> {
    file: &'a Path,
    line: usize,
    text: &'a str,
    cells: Vec<String>,
}

impl Row<'_> {
    fn refuse(&self, cause: impl Into<String>, remedy: &str) -> Error {
        Error::input(cause).help(remedy).located(Place::line(self.file, self.line, self.text))
    }

    fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    /// How many empty cells it starts with.
    fn margin(&self) -> usize {
        self.cells.iter().take_while(|cell| cell.is_empty()).count()
    }

    /// Whether it is more like a damaged row of numbers than like a title or a header.
    fn could_be_data(&self) -> bool {
        let is_word = |word: &str| word.chars().count() > 2 && !is_missing(word);
        let is_title =
            |cell: &str| !is_missing(cell) && cell.split(|c: char| !c.is_alphabetic()).any(is_word);
        self.cells.iter().any(|cell| is_value(cell) && !(self.filled() == 1 && is_title(cell)))
    }

    /// The error for its first cell that is not a number.
    fn damage(&self) -> Error {
        let column = self.cells.iter().position(|cell| number(cell).is_none()).unwrap_or(0);
        let (cell, column) = (&self.cells[column], column + 1);
        if cell.is_empty() {
            self.refuse(format!("column {column} is empty"), "fill it in, or delete the row or the column")
        } else if is_grouped(cell) {
            self.refuse(
                format!("`{cell}` in column {column} has thousands separators, or is several numbers"),
                "write numbers without thousands separators, and part all cells in the same way",
            )
        } else {
            self.refuse(
                format!("`{cell}` in column {column} is not a finite number"),
                "write a plain number such as -1.5e3; delete a column of text, and start a remark with `# `",
            )
        }
    }

    fn numbers(&self, width: usize, model: &str) -> Result<Vec<f64>> {
        let numbers: Option<Vec<f64>> = self.cells.iter().map(|cell| number(cell)).collect();
        match numbers.ok_or_else(|| self.damage())? {
            numbers if numbers.len() == width => Ok(numbers),
            numbers => Err(self.refuse(
                format!("this row ends at column {}, but {model} at column {width}", numbers.len()),
                "give each row one number per column, without thousands separators; part numbers that have \
                 decimal commas by semicolons, and start a title with `# `",
            )),
        }
    }

    fn names(&self) -> Result<Vec<String>> {
        let names: Vec<String> = self.cells.iter().map(|cell| name(cell)).collect();
        for (column, name) in names.iter().enumerate() {
            if name.is_empty() {
                let cause = format!("column {} has no name", column + 1);
                return Err(self.refuse(cause, "name it, or delete the column"));
            } else if names[..column].contains(name) {
                return Err(self.refuse(format!("two columns are named `{name}`"), "rename or delete one"));
            }
        }
        Ok(names)
    }
}

/// The header among the rows above the first row of numbers. The others must be titles or units.
fn header<'a>(above: &'a [Row<'a>], first: &Row) -> Result<Option<&'a Row<'a>>> {
    let above = match above {
        [.., names, units]
            if names.filled() >= first.cells.len() && units.cells.iter().all(|cell| is_unit(cell)) =>
        {
            &above[..above.len() - 1]
        }
        _ => above,
    };
    let header = above.iter().rposition(|row| row.filled() > 1 || first.cells.len() == 1);
    for (index, row) in above.iter().enumerate() {
        let damaged = match header {
            // Details such as `Samples,200` may stand above a header.
            Some(header) if index < header => is_value(&row.cells[0]) && row.could_be_data(),
            Some(header) if index > header => true,
            _ => row.could_be_data(),
        };
        if damaged {
            return Err(row.damage());
        }
    }
    Ok(header.map(|header| &above[header]))
}

/// The names in a comment just above the numbers that has a word per column, as NumPy writes it.
fn commented_names(comments: &[Row], first: &Row, separator: char) -> Option<Vec<String>> {
    let row = comments.iter().find(|row| row.line + 1 == first.line)?;
    let row = Row { cells: split(comment(row.text)?, separator), ..*row };
    let names = row.names().ok()?;
    let are_words = names.iter().all(|name| !is_value(name) && !name.contains(' '));
    (are_words && names.len() == first.cells.len()).then_some(names)
}

/// Refuses a point or a comma that may stand between thousands.
fn check_decimal_marks(data: &[Row], separator: char) -> Result<()> {
    let mut marked = data.iter().flat_map(|row| {
        let mark = |cell: &str| cell.chars().find(|c| matches!(c, '.' | ','));
        row.cells.iter().filter_map(move |cell| Some((row, cell, mark(cell)?)))
    });
    let (usual, evidence) = match marked.clone().find(|(_, cell, _)| !is_grouped(cell)) {
        Some((row, cell, mark)) => (mark, Some((row.line, cell))),
        None => (if separator == ';' { ',' } else { '.' }, None),
    };
    let Some((row, cell, _)) = marked.find(|&(_, _, mark)| mark != usual) else { return Ok(()) };
    Err(match evidence {
        Some((line, other)) => row.refuse(
            format!("`{cell}` has another decimal mark than `{other}` on line {line}"),
            "use one decimal mark throughout, and no thousands separators",
        ),
        None => row.refuse(
            format!("`{cell}` may have a decimal mark or a thousands separator"),
            "write numbers without thousands separators, or add a fourth decimal to this one",
        ),
    })
}

/// The separator that a line such as `sep=;` names.
fn declared(line: &str) -> Option<char> {
    let (key, rest) = line.trim_start_matches('"').split_once('=')?;
    rest.chars().next().filter(|c| key.eq_ignore_ascii_case("sep") && !c.is_alphanumeric())
}

/// The separator that parts the most lines into numbers, or else one that the last line has.
fn separator(lines: &[&str]) -> char {
    const SEPARATORS: [char; 4] = [';', '\t', ',', BLANKS];
    const ENOUGH_LINES: usize = 200;
    let lines = lines.iter().filter(|line| comment(line).is_none() && line.contains(char::is_numeric));
    let count = |separator: char| {
        let fits = |line: &&&str| {
            let cells = split(line, separator);
            // Between tabs, blanks would hide an empty cell.
            (separator != BLANKS || !line.trim().contains('\t'))
                && cells.iter().filter(|cell| !cell.is_empty()).count() > 1
                && cells.iter().all(|cell| cell.is_empty() || number(cell).is_some())
        };
        lines.clone().rev().take(ENOUGH_LINES).filter(fits).count()
    };
    match SEPARATORS.into_iter().rev().map(|c| (c, count(c))).max_by_key(|&(_, count)| count) {
        Some((separator, 1..)) => separator,
        _ => {
            let last = lines.clone().next_back().map_or("", |line| line.trim());
            SEPARATORS.into_iter().find(|&c| last.contains(c)).unwrap_or(',')
        }
    }
}

/// The trimmed and unquoted cells of a line, up to the last that is not empty.
fn split(line: &str, separator: char) -> Vec<String> {
    let parts = |c: char| c == separator || (separator == BLANKS && c.is_whitespace());
    let (mut cells, mut start, mut quoted) = (Vec::new(), 0, false);
    for (at, c) in line.char_indices() {
        let cell = line[start..at].trim_start();
        if c == '"' && (cell.is_empty() || cell.starts_with('"')) {
            quoted = !quoted;
        } else if parts(c) && !quoted {
            let next = &line[at + c.len_utf8()..];
            let digits = next.chars().take_while(char::is_ascii_digit).count();
            let in_number = !c.is_ascii() && digits == 3 && cell.parse::<i64>().is_ok();
            let before_unit = next.trim_start().starts_with(['(', '[']);
            let in_unit = cell.contains(['(', '[']) && !cell.contains([')', ']']);
            if separator != BLANKS || !(cell.is_empty() || in_number || before_unit || in_unit) {
                cells.push(cell);
                start = at + c.len_utf8();
            }
        }
    }
    cells.push(&line[start..]);
    let mut cells: Vec<String> = cells.into_iter().map(unquote).collect();
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
}

fn unquote(cell: &str) -> String {
    let cell = cell.trim();
    let inside = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    inside.map_or_else(|| cell.to_owned(), |inside| inside.trim().replace("\"\"", "\""))
}

/// The text of a comment. It takes a blank after the `#`, since `#N/A` is a cell.
fn comment(line: &str) -> Option<&str> {
    let rest = line.trim_start().strip_prefix('#')?.trim_start_matches('#');
    (rest.is_empty() || rest.starts_with(' ')).then_some(rest)
}

/// A finite number with a decimal point or a decimal comma.
fn number(cell: &str) -> Option<f64> {
    let number: f64 = cell.replacen(',', ".", 1).parse().ok()?;
    (number.is_finite() && !cell.ends_with(',')).then_some(number)
}

/// Whether it starts as a number with a mark between its thousands does.
fn is_grouped(cell: &str) -> bool {
    let digits = |text: &str| text.chars().take_while(char::is_ascii_digit).count();
    let cell = cell.trim_start_matches(['-', '+']);
    let mut rest = cell[digits(cell)..].chars();
    (1..=3).contains(&digits(cell))
        && !cell.starts_with('0')
        && !cell.contains(char::is_alphabetic)
        && rest.next().is_some_and(|mark| mark.is_whitespace() || ".,'’".contains(mark))
        && digits(rest.as_str()) == 3
}

/// Whether it is what programs write for a number that they lack.
fn is_missing(cell: &str) -> bool {
    const WORDS: [&str; 9] = ["nan", "inf", "infinity", "na", "n/a", "null", "none", "#n/a", "#nv"];
    WORDS.iter().any(|word| cell.eq_ignore_ascii_case(word))
        || (cell.starts_with('#') && cell.ends_with(['!', '?']))
}

/// Whether it was meant as a number, and not as a name.
fn is_value(cell: &str) -> bool {
    let bare = cell.trim_start_matches(['-', '+', '.', ',', '(', '"', '\'']);
    let has_decimals = name(cell).as_bytes().windows(2).any(|pair| matches!(pair, [b'.', b'0'..=b'9']));
    is_missing(bare) || bare.starts_with(char::is_numeric) || has_decimals
}

fn is_unit(cell: &str) -> bool {
    const UNITS: [&str; 18] = [
        "", "-", "%", "s", "sec", "ms", "min", "m", "cm", "mm", "µm", "in", "°", "deg", "rad", "n", "kn",
        "mpa",
    ];
    (cell.starts_with(['(', '[']) && !is_value(cell)) || UNITS.contains(&cell.to_lowercase().as_str())
}

/// A header's cell in lower case, without its unit.
fn name(cell: &str) -> String {
    let name = cell.split(['(', '[']).next().unwrap_or(cell).trim_start_matches('#');
    name.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table(text: &str) -> Result<Table> {
        parse(Path::new("path.csv"), text)
    }

    fn assert_reads(text: &str, names: &[&str]) {
        let table = table(text).unwrap_or_else(|error| panic!("{text:?}: {error}"));
        let rows: Vec<_> = table.rows.into_iter().map(|(_, row)| row).collect();
        assert_eq!(table.names, names, "{text:?}");
        assert_eq!(rows, [[0.0, -1.5], [2.0, 1200.0]], "{text:?}");
    }

    #[test]
    fn every_spelling_gives_the_same_table() {
        for text in [
            "time,x\n0,-1.5\n2,1200",
            " Time (s) , X [mm] \r\n0, -1.5\r2,\t1.2E+03\n\n",
            "time;x\n0;-1,5\n2;1200",
            "time;x\n0;-1.5\n2;1200",
            "time\tx\n0\t-1,5\n2\t1200",
            "  time (s)   x [mm]\n  0   -1.5\n  2 1200",
            "time x\n0 -1,5\n2,0\u{a0}1200",
            "\"time\",\"x (mm, up)\"\n\"0\",\"-1,5\"\n\"2\",\"1200\"",
            "sep=|\ntime|x\n0|-1.5\n2|1200",
            "3D path; of the 5\" punch,\n,\nSamples,2\n# 1, 2\n#made today\ntime,x\n0,-1.5\n2,1200",
            "time,x,,\n,,,\n0,-1.5,,\n  \n# hold\n2,1200,\n,,,",
            ",Path,\n,time,x\n,0,-1.5\n,2,1200",
            "time,x\ns,mm\n0,\u{2212}1.5\u{a0}\n\u{202f}2,1200",
            "# time x\n0 -1.5\n2 1200",
            "#time,x\n0,-1.5\n2,1200",
            "```csv\ntime,x\n0,-1.5\n2,1200\n```",
        ] {
            assert_reads(text, &["time", "x"]);
        }
    }

    #[test]
    fn a_header_may_be_left_out() {
        for text in ["0,-1.5\n2,1200", "Punch 2\n0;-1,5\n2;1200", "# the punch's path\n0 -1.5\n2 1200"] {
            assert_reads(text, &[]);
        }
    }

    #[test]
    fn rows_know_their_lines() {
        assert_eq!(table("x\r\n\r\n1\r\n# 2\r\n3.125").unwrap().rows, [(3, vec![1.0]), (5, vec![3.125])]);
    }

    #[test]
    fn damage_and_doubt_are_refused_at_their_line() {
        for (text, line, cause) in [
            ("", 0, "no rows"),
            ("time,x\n,\n", 0, "no rows"),
            ("t,x\n0,1\n1,two\n2,3", 3, "`two` in column 2"),
            ("t,x\n0,1\nend", 3, "`end`"),
            ("t,x\n0,1\n#N/A,2", 3, "`#N/A`"),
            ("t,x\n#REF!,#REF!\n1,2", 2, "`#REF!`"),
            ("t,x\n0,1x\nnote\n1,2", 2, "`1x`"),
            ("t,x\nnote\n1,2", 2, "`note`"),
            ("t,x,note\n0,1,good\n1,2,good", 2, "`good`"),
            ("O,1\n1,2", 1, "`O`"),
            ("0;1\n1,2\n2,3", 1, "`0;1`"),
            ("t,x\n0,1.5mm\n1,2", 2, "`1.5mm`"),
            ("t,x\nNaN,NaN\n1,2", 2, "finite"),
            ("0,1\n1,-inf", 2, "finite"),
            ("0,1\n1,1e999", 2, "finite"),
            ("0,1\n1,\"2", 2, "finite"),
            ("t,x\n,1\n1,2", 2, "column 1 is empty"),
            ("0\t\t1\n1\t\t2", 1, "column 2 is empty"),
            ("t,x\n0,\n1,2", 2, "ends at column 1"),
            ("0,1\n1,1,200", 2, "ends at column 3"),
            ("t,x\n0,5,1,5", 2, "the header at column 2"),
            ("0,1\n1,\"1,200.5\"", 2, "thousands"),
            ("0,1\n1,\"1,200\"", 2, "thousands"),
            ("0;1\n1;1.200", 2, "thousands"),
            ("0;1\n1;1 200", 2, "thousands"),
            ("0 1\u{a0}100\n1 1\u{a0}200", 1, "thousands"),
            ("0;1.200\n1;0,5", 1, "another decimal mark"),
            (",t,x\n0,0,1", 1, "no name"),
            ("x (m),X (mm)\n0,1", 1, "two columns"),
        ] {
            let error = table(text).expect_err(text);
            assert!(error.message().contains(cause) && error.remedy().is_some(), "{text:?}: {error}");
            assert_eq!(error.place().unwrap().line, line, "{text:?}: {error}");
        }
    }
}
