//! An error as the user reads it: the cause, the line that it points at, and the remedy.

use std::io::IsTerminal;

use crate::Error;
use miette::{GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteDiagnostic, NamedSource, Report};

pub fn render(error: &Error) -> String {
    let mut message = match error.path() {
        [] => error.message().to_owned(),
        path => format!("{}: {}", path.join("."), error.message()),
    };
    let excerpt = error.place().filter(|place| !place.excerpt.is_empty());
    if let (Some(place), None) = (error.place(), excerpt) {
        message = format!("{place}: {message}");
    }
    let mut diagnostic = MietteDiagnostic::new(message);
    diagnostic.help = error.remedy().filter(|remedy| !remedy.is_empty()).map(str::to_owned);
    let report = match excerpt {
        None => Report::new(diagnostic),
        Some(place) => {
            // Empty lines in front give the excerpt its line number.
            let above = place.line.saturating_sub(1);
            let source =
                NamedSource::new(place.file.display().to_string(), "\n".repeat(above) + &place.excerpt);
            let underline = LabeledSpan::underline(above + place.span.start..above + place.span.end);
            Report::new(diagnostic.with_label(underline)).with_source_code(source)
        }
    };
    let fancy = std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    let mut theme = if fancy { GraphicalTheme::unicode() } else { GraphicalTheme::none() };
    theme.characters.error = "error:".to_owned();
    let handler = GraphicalReportHandler::new_themed(theme).with_wrap_lines(false).with_context_lines(0);
    let mut text = String::new();
    match handler.render_report(&mut text, report.as_ref()) {
        Ok(()) => text.trim().to_owned(),
        Err(_) => format!("error: {error}"),
    }
}
