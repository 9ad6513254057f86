# The tests of R/1-study-slips.R that compare columns or rows.

# The checks look at no more rows than this.
checked_rows <- 300

is_plain_column <- function(x) is.atomic(x) && is.null(dim(x))

# The covariates that determine the outcome or are determined by it, singly or else as a sum or a product.
disguised_outcome <- function(study) {
  rows <- if (is.null(study$clusters) || !all(is_constant_within(study$y, study$clusters$id))) {
    seq_along(study$y)
  } else {
    which(!duplicated(study$clusters$id))
  }
  # A rare event keeps all its rows.
  groups <- if (is_two_valued(study$y)) split(rows, study$y[rows] == study$y[1]) else list(rows)
  rows <- unlist(lapply(groups, function(own) own[spread_rows(length(own), checked_rows / length(groups))]))
  # Ties must not be broken by the order of the data, which may be the outcome's.
  rows <- rows[order(cpp_uniforms(length(rows), 1L, 0L))]
  y <- study$y[rows]
  covariates <- lapply(split_matrices(take_rows(study$covariates, rows, length(study$y))), as.double)
  # The day of an event is missing just where there was none.
  is_linked <- function(x) are_linked(x[!is.na(x)], y[!is.na(x)]) || anyNA(x) && are_linked(as.double(is.na(x)), y)
  single <- names(Filter(is_linked, covariates))
  if (length(single) > 0) {
    return(single)
  }
  whole <- Filter(Negate(anyNA), covariates)
  summands(whole, y) %||% if (min(y) > 0) summands(lapply(Filter(function(x) min(x) > 0, whole), log), log(y))
}

are_linked <- function(x, y) {
  values <- length(unique(x))
  if (values <= 10) {
    return(values > 1 && is_step_function(x, y, values))
  }
  # Columns that describe the same few groups would follow each other by their repeats alone.
  distinct <- !duplicated(complex(real = x, imaginary = y))
  is_smooth_in(x[distinct], y[distinct]) || is_smooth_in(y[distinct], x[distinct])
}

# Whether `y` is one value for each of the few `values` of `x`, or these are ranges of `y`. Ranges that lie far apart
# are not cut from `y`, but those of a strong predictor.
is_step_function <- function(x, y, values) {
  is_varied <- function(z) length(z) * (1 - sum((tabulate(match(z, z)) / length(z))^2)) >= 15
  order <- order(y)
  steps <- which(diff(x[order]) != 0)
  is_step <- all(y == y[match(x, x)]) ||
    length(steps) < values && (length(unique(y)) <= 20 || all(diff(y[order])[steps] < stats::sd(y) / 4))
  is_step && is_varied(x) && is_varied(y)
}

# Whether the ranks of `a` move only 2% as far as by chance, from one value of `b` to the next (Chatterjee 2021). Two
# normal variables need a correlation of 0.9998 for that.
is_smooth_in <- function(a, b) {
  ranks <- rank(a)
  sorted <- sort.int(ranks, method = "quick")
  n <- length(a)
  least <- sorted[n] - sorted[1]
  by_chance <- 2 * sum((2 * seq_len(n) - n - 1) * sorted) / n
  least > 0 && by_chance >= 15 * least && sum(abs(diff(ranks[order(b)]))) - least <= 0.02 * (by_chance - least)
}

# The covariates of which `y` is a linear function but for rounding, as a last value is of a first one and the change.
summands <- function(covariates, y) {
  if (!length(covariates) %in% 2:100 || length(unique(y)) < 3 * length(covariates) + 10) {
    return(NULL)
  }
  standard <- function(x) {
    x <- (x - mean(x)) / max(abs(x - mean(x)), 1e-300)
    x / max(stats::sd(x), 1e-300)
  }
  z <- vapply(covariates, standard, y)
  slopes <- least_squares(z, standard(y), rep(1, length(y)))
  if (isTRUE(stats::sd(standard(y) - z %*% slopes) < 0.01)) names(covariates)[abs(slopes) > 0.02]
}

# Whether the means of `y` at the values of `x` differ from a cubic in `x`, by an F test at the 1% level.
varies_by_value <- function(y, x) {
  count <- length(unique(x))
  if (anyNA(x) || count < 6 || length(y) <= count) {
    return(FALSE)
  }
  sums <- rowsum(cbind(1, y), cluster_numbers(x))
  means <- sums[, 2] / sums[, 1]
  # Values that lie in a few distant bunches leave the cubic a lower rank.
  trend <- stats::lm.wfit(outer(c(scale(sort(unique(x)))), 0:3, "^"), means, sums[, 1])
  df <- trend$df.residual
  within <- sum((y - means[cluster_numbers(x)])^2) / (length(y) - count)
  sum(sums[, 1] * trend$residuals^2) / df > within * stats::qf(0.99, df, length(y) - count)
}

# Whether no two rows of these `columns` are equal, although every combination occurs, or chance would repeat many.
is_table <- function(columns) {
  n <- as.double(length(columns[[1]]))
  if (n < 2) {
    return(FALSE)
  }
  codes <- list()
  pairs <- choose(n, 2)
  for (column in columns) {
    codes <- c(codes, list(match(column, unique(column))))
    pairs <- pairs * sum(choose(tabulate(codes[[length(codes)]]), 2)) / choose(n, 2)
    if (pairs < 0.5) break
  }
  length(codes) > 1 && (pairs >= 7 || pairs >= 0.5 && n == prod(vapply(codes, max, 0L))) &&
    max(combine_codes(codes, n)) == n
}

# What mice, Stata, SAS and SPSS call the number of the imputation.
imputation_names <- "^x?([.]imp|_mi_m|_mj|_mult_|_?imputation_?|impnum|imputation[._]?number)$"

# NULL, or the `count` of imputations among these `rows`, and the `sign` of them. The original data have the number 0.
numbered_imputations <- function(data, rows) {
  for (name in grep(imputation_names, names(data), ignore.case = TRUE, value = TRUE)) {
    numbers <- if (is_plain_column(data[[name]])) as.character(unique(as.vector(data[[name]])[rows]))
    if (sum(numbers != "0", na.rm = TRUE) > 1 && all(grepl("^[0-9]+$", numbers))) {
      return(list(count = sum(numbers != "0"), sign = paste0("numbered by `", name, "`")))
    }
  }
}

# If some column counts from 1 again and again, the order that puts the rows with each number together, and else NULL.
unit_by_unit <- function(data) {
  for (x in lapply(Filter(function(x) is.numeric(x) && is_plain_column(x), as.list(data)), unclass)) {
    count <- match(1, utils::head(x, 201)[-1], nomatch = 1)
    if (count > 1 && length(x) %% count == 0 && x[1] %in% 1 && isTRUE(all(x == seq_len(count)))) return(order(x))
  }
}

# The same for copies that no such name marks. Most values of the columns `used` recur in each,
# beyond what chance or a regular design would give, and some values of the data do not.
repeating_imputations <- function(data, used, among) {
  order <- unit_by_unit(data)
  recurring_rows(data, used, among) %||%
    if (!is.null(order)) recurring_rows(data[order, , drop = FALSE], used, match(among, order))
}

recurring_rows <- function(data, used, among) {
  used <- Filter(is_plain_column, as.list(data)[intersect(used, names(data))])
  counts <- 200:2
  for (count in if (length(used) > 1) counts[nrow(data) %% counts == 0 & nrow(data) >= 30 * counts]) {
    lag <- nrow(data) / count
    rows <- spread_rows(lag, 100)
    agreement <- function(x, shift) mean((unclass(x[rows]) == unclass(x[rows + shift])) %in% TRUE)
    recurs <- function(x) {
      chance <- sum((tabulate(match(x[rows], x[rows])) / length(rows))^2)
      min(agreement(x, lag), agreement(x, nrow(data) - lag)) >= (1 + chance) / 2
    }
    if (!is.null(Find(Negate(recurs), used)) || all(vapply(used, agreement, 0, lag - 1) > 0.1)) next
    differs <- function(x) {
      same <- unclass(x[seq_len(lag)]) == unclass(x[lag + seq_len(lag)])
      isTRUE(mean(same, na.rm = TRUE) > 0.5 && !all(same, na.rm = TRUE))
    }
    changing <- names(Filter(differs, Filter(is_plain_column, as.list(data))))
    if (length(changing) > 0 && anyDuplicated(among %% lag) > 0) {
      return(list(count = count, sign = paste0("whose rows recur but for some values of ", ticked(changing, 3))))
    }
  }
}
