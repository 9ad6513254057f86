# Numbers as a paper shows them.

# The decimals that give the first usable one of the `sizes` so many significant `digits`.
decimals_for <- function(sizes, digits) {
  size <- c(abs(sizes[is.finite(sizes) & sizes != 0]), 1)[1]
  max(0, digits - 1 - floor(log10(signif(size, digits))))
}

# Missing values are blank.
fixed_text <- function(values, decimals) {
  text <- if (decimals > 10 || any(abs(values[is.finite(values)]) >= 1e15)) {
    formatC(values, 2, format = "e")
  } else {
    formatC(round(values, decimals) + 0, decimals, format = "f", big.mark = if (getOption("OutDec") != ",") "," else "")
  }
  text[is.infinite(values)] <- ifelse(values[is.infinite(values)] > 0, "infinity", "-infinity")
  replace(trimws(text), is.na(values), "")
}

in_brackets <- function(text, aside) trimws(ifelse(nzchar(aside), paste0(text, " (", aside, ")"), text))

span_text <- function(low, high, decimals) {
  ifelse(is.na(low) | is.na(high), "", paste(fixed_text(low, decimals), "to", fixed_text(high, decimals)))
}

# `table` has the columns of tidy().
estimate_text <- function(table, decimals) {
  in_brackets(fixed_text(table$estimate, decimals), span_text(table$conf.low, table$conf.high, decimals))
}

# Two digits, and at most three decimals. A bootstrap cannot go below its `floors`.
p_text <- function(p, floors = 0) {
  text <- ifelse(p < 0.0995, paste0(ifelse(p < 0.001, "<", ""), fixed_text(pmax(p, 0.001), 3)), fixed_text(p, 2))
  floors <- rep_len(floors, length(p))
  bound <- which(at_floor(p, floors) & floors > 0.001)
  replace(replace(text, bound, paste0("<", floor_label(floors[bound]))), is.na(p), "")
}

# The decimals that give the least margin of error in `table` so many `digits`, or else an estimate one more.
interval_decimals <- function(table, digits) {
  decimals_for(c(sort(table$conf.high - table$conf.low) / 2, table$estimate / 10), digits)
}

ratio_text <- function(table, digits) estimate_text(table, max(digits, interval_decimals(table, digits) - 1))

counts_title <- function(events) if (all(is.na(events))) "N" else "Events/N"

counts_text <- function(events, n) paste0(fixed_text(events, 0), ifelse(is.na(events), "", "/"), fixed_text(n, 0))
