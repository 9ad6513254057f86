# The sampling strata: each row's `stratum`, and a `table` with a row for each.
# Strata are numbered 2 w - 1 for the controls and 2 w for the treated of each
# combination w of the strata columns.
read_strata <- function(study) {
  part <- study$extras$parts$strata
  columns <- lapply(part, function(column) as_used_factor(apply_labels(column)))
  group <- combine_codes(columns, length(study$y))
  first <- rep(match(seq_len(max(group)), group), each = 2)
  table <- as_frame(lapply(columns, `[`, first), length(first))
  table$treated <- c(FALSE, TRUE)[2 - seq_along(first) %% 2]
  strata <- list(
    stratum = 2L * group - !study$treated, table = table, treatment = study$treatment,
    codes = lapply(part, function(column) if (!is.factor(column)) as.vector(column)[first])
  )
  strata$sizes <- tabulate(strata$stratum, nrow(table))
  if (any(strata$sizes < 2)) {
    abort(
      "Each stratum needs at least 2 rows of each arm, which fails for",
      "{stratum_names(strata, strata$sizes < 2)}. Merge strata, or use `subset`.",
      .class = "too_small"
    )
  }
  strata
}

# Numbers the combinations of the strata columns, each of which has a stratum in each arm.
stratum_groups <- function(strata) cumsum(!strata$table$treated)

# For each stratum, the one with the same columns in the other arm.
counterparts <- function(strata) seq_along(strata$sizes) + ifelse(strata$table$treated, -1L, 1L)

is_pure <- function(strata) ncol(strata$table) == 1

# Names each row by its values, in brackets.
stratum_names <- function(strata, chosen) {
  arms <- unlist(strata$treatment[c("control", "treated")])
  table <- strata$table[chosen, , drop = FALSE]
  columns <- c(stats::setNames(list(arms[1 + table$treated]), strata$treatment$name), table[-ncol(table)])
  cell_names(columns)
}

cell_names <- function(columns) {
  parts <- Map(paste, names(columns), "=", columns)
  listing(paste0("(", do.call(paste, c(unname(parts), sep = ", ")), ")"), 6)
}

# A column of a user's data frame that has one row for each stratum.
stratum_values <- function(frame, column, strata, name) {
  keys <- c(strata$treatment$name, names(strata$codes))
  if (!is.data.frame(frame) || !all(c(keys, column) %in% names(frame)) || !is.numeric(frame[[column]])) {
    abort("`{name}` must be a data frame with the columns {ticked(keys)} and the numeric `{column}`.")
  }
  arm <- 1 + strata$table$treated
  labels <- c(list(unlist(strata$treatment[c("control", "treated")])[arm]), strata$table[-ncol(strata$table)])
  codes <- c(list(strata$treatment$codes[arm]), strata$codes)
  # A value may be given by its label or by its code.
  agrees <- Reduce(`&`, Map(function(values, labels, codes) {
    values <- basic_column(values, name)
    same <- outer(as.character(apply_labels(values)), as.character(labels), "==")
    if (!is.null(codes) && !is.factor(values)) same <- same | outer(as.vector(values), codes, "==")
    same & !is.na(same)
  }, as.list(frame)[keys], labels, codes))
  if (any(rowSums(agrees) == 0)) {
    abort(
      "`{name}` has strata that are not in the data: {cell_names(frame[rowSums(agrees) == 0, keys, drop = FALSE])}."
    )
  }
  if (any(colSums(agrees) == 0)) abort("`{name}` misses the strata {stratum_names(strata, colSums(agrees) == 0)}.")
  if (any(colSums(agrees) > 1)) abort("`{name}` repeats the strata {stratum_names(strata, colSums(agrees) > 1)}.")
  as.double(frame[[column]])[apply(agrees, 2, which)]
}

check_treated_shares <- function(shares, name) {
  if (!is.numeric(shares) || length(shares) == 0) {
    abort("`{name}` must be treated shares between 0 and 1, not {describe(shares)}.")
  }
  bad <- is.na(shares) | shares <= 0 | shares >= 1
  if (any(bad)) abort("`{name}` must be strictly between 0 and 1, unlike {listing(shares[bad])}.")
  as.vector(shares, "double")
}

# A matrix with a row for each stratum and a named column for each population.
read_shares <- function(shares, strata, name = "shares") {
  if (is.data.frame(shares)) shares <- list(shares)
  check_population_count(shares, name)
  if (is_pure(strata) && !is.list(shares)) {
    treated <- check_treated_shares(shares, name)
    return(matrix(rbind(1 - treated, treated), 2, dimnames = list(NULL, make.unique(as.character(signif(treated, 6))))))
  }
  if (!is.list(shares) || length(shares) == 0) shares <- list(shares)
  table <- vapply(shares, stratum_shares, numeric(nrow(strata$table)), strata, name)
  labels <- names(shares) %||% character(length(shares))
  colnames(table) <- make.unique(ifelse(nzchar(labels), labels, as.character(seq_along(shares))))
  table
}

stratum_shares <- function(frame, strata, name) {
  shares <- stratum_values(frame, "share", strata, name)
  bad <- is.na(shares) | shares <= 0 | shares >= 1
  if (any(bad)) {
    abort("`{name}` must be strictly between 0 and 1, but is {listing(shares[bad])} for {stratum_names(strata, bad)}.")
  }
  if (abs(sum(shares) - 1) > 1e-6) abort("`{name}` must sum to 1 over the strata, but sums to {sum(shares)}.")
  shares / sum(shares)
}

treated_share <- function(shares) colSums(shares[c(FALSE, TRUE), , drop = FALSE])

# Populations with the given treated shares, and the mix of strata within each
# arm that `base` has.
rescale_shares <- function(base, treated) {
  arm <- rep(1:2, length(base) / 2)
  base / rowsum(base, arm)[arm] * rbind(1 - treated, treated, deparse.level = 0)[arm, , drop = FALSE]
}

check_population_count <- function(shares, name) {
  if (length(shares) > 2000) {
    abort("`{name}` has {length(shares)} populations, but the limit is 2000.", .class = "too_large")
  }
}
