#' Print, knit and export a table
#'
#' [baseline_table()] and [results_table()] give a data frame of finished text, which `write.csv()` and the packages
#' for tables take as it is. `tidy()` gives the unrounded figures behind it.
#'
#' In R Markdown, write the table alone on a line, which also shows its notes, or pass it to `knitr::kable()` to add a
#' caption. Both work for HTML, Word and LaTeX. Labels such as `"$11-$25k"` or `"<5"` come out as they are, and are not
#' read as Markdown, HTML or mathematics. Leave the `format` of `kable()` at its default there, as R Markdown reads the
#' cells of a table that is already HTML as Markdown once more.
#'
#' @param x A result of [baseline_table()] or [results_table()].
#' @param ... Not used.
#' @return `tidy()` gives a plain data frame for the whole table, as described with the function that made it.
#' @examples
#' fit <- effect_weight(death ~ rhc | sex + income + age, study_data("rhc"), inference = "asymptotic")
#' tidy(results_table(fit))
#' @name semicausal_text_table
#' @export
print.semicausal_text_table <- function(x, ...) {
  is_label <- names(x) %in% attr(x, "label_columns")
  columns <- Map(pad_text, wrapped_columns(Map(c, names(x), lapply(x, as.character)), is_label), is_label)
  widths <- vapply(columns, function(column) nchar(column[1], "width") + 2, 0)
  # Columns that do not fit follow below, with the labels again.
  for (block in fitting_blocks(which(!is_label), widths, getOption("width") + 2 - sum(widths[is_label]))) {
    lines <- trimws(do.call(paste, c(columns[c(which(is_label), block)], sep = "  ")), "right")
    writeLines(c(lines[nzchar(lines)], ""))
  }
  writeLines(strwrap(attr(x, "notes")))
  invisible(x)
}

#' @rdname semicausal_text_table
#' @export
tidy.semicausal_text_table <- function(x, ...) attr(x, "figures")

# `cells` is a named list of columns of text, of which the first `labels` say what each row is.
new_text_table <- function(cells, labels, figures, notes) {
  one_line <- function(text) gsub("[\r\n\t]+", " ", utf8_text(text))
  names <- make.unique(one_line(names(cells)), " ")
  structure(as_frame(stats::setNames(lapply(cells, one_line), names), length(cells[[1]])),
    format = format_version, label_columns = names[seq_len(labels)], figures = figures, notes = notes,
    class = c("semicausal_text_table", "data.frame")
  )
}

#' @export
`[.semicausal_text_table` <- function(x, ...) {
  part <- NextMethod()
  kept <- attributes(x)[setdiff(names(attributes(x)), names(attributes(part)))]
  if (is.data.frame(part)) attributes(part)[names(kept)] <- kept
  part
}

# kable() escapes text for HTML and LaTeX, but not for Markdown, through which R Markdown reaches all three. It is no
# generic, so this reads its `format` from its call.
#' @export
as.data.frame.semicausal_text_table <- function(x, ...) {
  caller <- parent.frame()
  is_kable <- isNamespaceLoaded("knitr") && identical(topenv(caller), asNamespace("knitr"))
  format <- if (is_kable) get0("format", caller, "character", inherits = FALSE)
  protect <- if (isTRUE(format %in% c("pipe", "simple", "markdown", "pandoc"))) markdown_text else identity
  columns <- lapply(x, function(column) if (is.character(column)) protect(column) else column)
  as_frame(stats::setNames(columns, protect(names(x))), nrow(x))
}

#' @exportS3Method knitr::knit_print
knit_print.semicausal_text_table <- function(x, ...) { # nolint: object_name_linter.
  table <- knitr::kable(x, "pipe", align = ifelse(names(x) %in% attr(x, "label_columns"), "l", "r"))
  knitr::asis_output(paste(c("", "", table, "", paste(markdown_text(attr(x, "notes")), collapse = " "), "", ""),
    collapse = "\n"
  ))
}

# R Markdown reads a bracket after a backslash as mathematics, so these take their numbers.
markdown_text <- function(text) {
  text <- gsub("&", "&amp;", text, fixed = TRUE)
  for (mark in c("\\", "[", "]")) text <- gsub(mark, paste0("&#", utf8ToInt(mark), ";"), text, fixed = TRUE)
  gsub("([`*_{}<>$~^@\"']|-(?=-)|[.](?=[.]))", "\\\\\\1", text, perl = TRUE)
}

# The `columns` of text, headings included, where a long label or heading goes on in further rows.
wrapped_columns <- function(columns, is_label) {
  room <- max(20, getOption("width") %/% 3)
  lines <- unname(Map(function(text, is_label) {
    text[is.na(text)] <- ""
    widths <- nchar(text, "width")
    is_long <- if (is_label) widths > room & max(widths) > 2 * room else widths > max(room, widths[-1])
    replace(as.list(text), is_long, strwrap(text[is_long], room, simplify = FALSE))
  }, columns, is_label))
  heights <- do.call(pmax, lapply(lines, lengths))
  fill <- function(own, height) c(own, character(height - length(own)))
  lapply(lines, function(cells) unlist(Map(fill, cells, heights)))
}

pad_text <- function(text, is_left) {
  gaps <- strrep(" ", max(nchar(text, "width")) - nchar(text, "width"))
  if (is_left) paste0(text, gaps) else paste0(gaps, text)
}

# The `columns` in runs whose `widths` fit the `room`, as far as single ones do.
fitting_blocks <- function(columns, widths, room) {
  count <- max(1, sum(cumsum(widths[columns]) <= room))
  if (count >= length(columns)) {
    return(list(columns))
  }
  c(list(columns[seq_len(count)]), fitting_blocks(columns[-seq_len(count)], widths, room))
}

# A label that repeats the one above it is left blank.
without_repeats <- function(labels, keys = labels) replace(labels, c(FALSE, keys[-1] == keys[-length(keys)]), "")
