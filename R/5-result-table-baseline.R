#' The table of baseline characteristics
#'
#' Describes each arm of a fit's rows, and shows how far weighting or matching has made the arms alike.
#'
#' A number has its mean and standard deviation among the rows that have it. A factor has the count and percentage of
#' every level. A column of 0 and 1 has those of its ones, or is shown as a factor if it has missing values. Missing
#' values have a row of their own. Percentages are of the whole arm, so a factor's sum to 100 with that row. Rows that
#' the fit dropped for missing values are counted at the end, by the column that they lack, and a note counts any that
#' have no arm or went for another reason. The first rows have each arm's size, its clusters, and its effective size
#' after weighting.
#'
#' The standardised differences are those of [balance()]. With three or more arms, the table has the largest one against
#' the control. Sampling weights enter the means, standard deviations and percentages, but not the counts. After
#' [effect_late()], the arms are those of the instrument.
#'
#' Terms such as `log(income)` or `poly(age, 2)` are shown as the columns that they are computed from. A column is
#' named by its `"label"` attribute if it has one, as after `haven::read_dta()`.
#'
#' @param fit A result of an `effect_*()` function with arms, or a design without an outcome.
#' @param variables A one-sided formula of the columns to describe, such as `~ age + sex`. They need not be covariates
#'   of the fit. The default is those covariates, for which a dot also stands.
#' @param data The data of the fit. They are needed only for columns that the fit does not hold, if its call no longer
#'   finds them.
#' @param digits The significant digits of a standard deviation. Its mean has as many decimals.
#' @return A data frame of text, which prints, and goes into `knitr::kable()`: see [semicausal_text_table].
#'
#'   `tidy()` gives its figures, with a row for each `variable`, `level` and `arm`. `n` counts the rows at that level,
#'   or those that have the number. `mean` is the mean or the level's share, and `mean_after` the same after weighting.
#'   A number has an `sd`. `before` and `after` are the arm's standardised differences from the control. The level of a
#'   number is `NA`, and that of missing values is `"<NA>"`.
#' @seealso [results_table()], [balance()], `vignette("study")`
#' @examples
#' rhc <- study_data("rhc")
#' attr(rhc$age, "label") <- "Age in years"
#' fit <- effect_weight(death ~ rhc | sex + income + poly(age, 2), rhc, inference = "asymptotic")
#' baseline_table(fit)
#' baseline_table(fit, ~ age + insurance)
#' @export
baseline_table <- function(fit, variables = NULL, data = NULL, digits = 3) {
  check_fit(fit)
  if (is.null(fit[["treated"]]) || is.null(fit[["covariates"]])) {
    abort("This result keeps no arms and covariates to describe. Give a fit such as that of `effect_aipw()`.",
      .class = "unsupported"
    )
  }
  digits <- check_count(digits, 1, 10)
  fit$arm <- fit_arm(fit)
  shown <- baseline_columns(fit, check_formula_argument(function() variables, "variables"), data, parent.frame())
  figures <- unname(Map(baseline_figures, shown$columns, names(shown$columns), list(fit)))
  rows <- do.call(rbind, Map(baseline_rows, figures, shown$labels, shown$are_dates, digits))
  rows <- rbind(size_rows(fit), rows, dropped_rows(fit))
  has_arms <- nlevels(fit$arm) > 2
  colnames(rows) <- c(
    "Variable", "Level", arm_labels(fit), paste(if (has_arms) "Max SMD" else "SMD", c("before", "after"))
  )
  if (is.null(fit[["weights"]])) rows <- rows[, -ncol(rows), drop = FALSE]
  figures <- do.call(rbind, figures) %||% baseline_figures(numeric(nobs(fit)), "", fit)[0, ]
  new_text_table(as.list(as.data.frame(rows)), 2, figures, baseline_notes(fit, has_arms))
}

# The rows of tidy() for the column `x`.
baseline_figures <- function(x, name, fit) {
  arm <- fit$arm
  is_indicator <- is.numeric(x) && all(x %in% c(0, 1, NA)) && !all(is.na(x))
  if (is_indicator && anyNA(x)) x <- factor(replace(x, is.na(x), missing_level), c(0, 1, missing_level))
  describe_by <- function(columns, levels, counts) {
    before <- all_moments(columns, row_weights(fit), arm)
    after <- if (is.null(fit[["weights"]])) lapply(before, `*`, NA) else all_moments(columns, fit$weights, arm)
    gaps <- do.call(rbind, lapply(seq_len(nlevels(arm)), function(k) {
      pair <- lapply(list(before, after), lapply, function(values) values[, c(1, k), drop = FALSE])
      table <- compare_moments(pair[[1]], pair[[2]], tabulate(arm)[c(1, k)], fit[["estimand"]] %||% "ATE")
      table[, c("before", "after"), drop = FALSE] * if (k == 1) NA else 1
    }))
    data.frame(
      variable = name, level = levels, arm = rep(levels(arm), each = length(levels)), n = c(counts),
      mean = c(before$mean), sd = if (anyNA(levels)) sqrt(c(before$variance)) else NA_real_,
      mean_after = c(after$mean), gaps, row.names = NULL
    )
  }
  count <- function(rows) tabulate(arm[rows], nlevels(arm))
  figures <- if (is.factor(x)) {
    describe_by(x, levels(x), table(x, arm))
  } else {
    rbind(
      if (is_indicator) describe_by(x, "1", count(x %in% 1)) else describe_by(x, NA_character_, count(!is.na(x))),
      if (anyNA(x)) describe_by(as.double(is.na(x)), missing_level, count(is.na(x)))
    )
  }
  figures[] <- lapply(figures, function(column) if (is.double(column)) replace(column, is.nan(column), NA) else column)
  figures
}

# covariate_moments() for one column, with every level of a factor.
all_moments <- function(x, weights, arm) {
  if (is.factor(x)) level_moments(weights, x, arm) else covariate_moments(list(x = x), weights, arm)
}

# The text of one variable's `figures`, as a matrix.
baseline_rows <- function(figures, label, is_date, digits) {
  levels <- unique(figures$level)
  rows <- lapply(split(figures, match(figures$level, levels)), function(own) {
    cells <- if (is.na(own$level[1]) && is_date) {
      ifelse(is.na(own$mean), "", paste0(.Date(round(own$mean)), " (", fixed_text(own$sd, 0), " days)"))
    } else if (is.na(own$level[1])) {
      decimals <- decimals_for(c(sort(own$sd, TRUE), own$mean), digits)
      in_brackets(fixed_text(own$mean, decimals), fixed_text(own$sd, decimals))
    } else {
      in_brackets(fixed_text(own$n, 0), ifelse(is.na(own$mean), "", paste0(fixed_text(100 * own$mean, 1), "%")))
    }
    largest <- function(gaps) c(gaps[which.max(abs(gaps))], NA)[1]
    c(cells, fixed_text(c(largest(own$before), largest(own$after)), 2))
  })
  titles <- ifelse(is.na(levels), "Mean (SD)", ifelse(levels == missing_level, "Missing", sub("^$", "(blank)", levels)))
  unname(cbind(c(label, character(length(levels) - 1)), titles, do.call(rbind, rows)))
}

# A block of rows with these `counts`, which are named, and have a value for each arm.
count_rows <- function(label, counts) {
  rows <- do.call(rbind, lapply(counts, function(own) c(fixed_text(own, 0), "", "")))
  unname(cbind(c(label, character(length(counts) - 1)), names(counts), rows))
}

size_rows <- function(fit) {
  arm <- fit$arm
  units <- fit[["survey"]][["units"]] %||% fit[["clusters"]]$id
  y <- fit[["y"]]
  count_rows("N", Filter(length, list(
    All = tabulate(arm, nlevels(arm)), Clusters = if (!is.null(units)) lengths(lapply(split(units, arm), unique)),
    `No outcome` = if (anyNA(y)) tabulate(arm[has_gap(y)], nlevels(arm)),
    Effective = if (!is.null(fit[["weights"]])) effective_sizes(fit$weights, arm)
  )))
}

# Each arm's incomplete rows: all, and then those that lack each column.
dropped_counts <- function(fit) {
  Filter(function(own) any(own > 0, na.rm = TRUE), lapply(fit[["lacking"]], `[`, levels(fit$arm)))
}

dropped_rows <- function(fit) {
  counts <- dropped_counts(fit)
  if (length(counts) > 0) {
    labels <- gsub("`", "", names(counts)[-1], fixed = TRUE)
    count_rows("Dropped", stats::setNames(counts, c("Incomplete", paste("No", labels))))
  }
}

baseline_notes <- function(fit, has_arms) {
  paste(c(
    "Cells are means (SD) or counts (%).",
    if (!is.null(fit[["sampling_weights"]])) "Means and percentages use the sampling weights.",
    paste0(
      "SMD is the standardised mean difference", if (has_arms) paste(" from", arm_labels(fit)[1]),
      if (!is.null(fit[["weights"]])) ", before and after the adjustment. The effective size is after it", "."
    ),
    if (length(fit$na.action) > sum(dropped_counts(fit)$all, na.rm = TRUE)) {
      paste0("Rows dropped: ", dropped_label(fit), ".")
    }
  ), collapse = " ")
}
