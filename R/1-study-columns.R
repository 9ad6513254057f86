# Resolves the encodings under which arithmetic or a comparison would go wrong.
plain_values <- function(column) {
  if (inherits(column, "integer64")) {
    need_package("bit64", "A column of class integer64")
    # factor() would merge doubles of over 15 digits.
    return(if (any(abs(column) >= 1e15, na.rm = TRUE)) column else as.double(column))
  }
  column <- recode_text(column, repair_text)
  codes <- attr(column, "na_values", exact = TRUE)
  range <- attr(column, "na_range", exact = TRUE)
  if (is.null(codes) && is.null(range)) {
    return(column)
  }
  # The missing-value codes of SPSS.
  values <- unclass(column)
  values[values %in% codes] <- NA
  if (!is.null(range)) values[which(values >= range[1] & values <= range[2])] <- NA
  structure(values, class = oldClass(column))
}

# A factor, a numeric matrix, or a bare vector with at most its value labels.
basic_column <- function(column, name) {
  if (inherits(column, "POSIXlt")) column <- as.POSIXct(column)
  column <- recode_text(plain_values(column), utf8_text)
  if (inherits(column, "integer64")) column <- long_integers(column)
  if (is.factor(column)) {
    return(column)
  }
  if (inherits(column, "Surv")) refuse_censored(name)
  column <- unclass(column)
  if (!typeof(column) %in% c("logical", "integer", "double", "character")) {
    abort("`{name}` must hold numbers, text or a factor, but is of type {typeof(column)}.", .class = "column")
  }
  if (NCOL(column) > 1) {
    return(matrix(column, nrow(column), dimnames = list(NULL, colnames(column))))
  }
  # Setting an attribute, even to nothing, can copy a column.
  labels <- attr(column, "labels", exact = TRUE)
  if (is.null(labels)) as.vector(column) else structure(as.vector(column), labels = labels)
}

refuse_censored <- function(name) {
  abort(
    "`{name}` is censored. For a time to an event, make it the outcome of `effect_survival()`. For a value that is",
    "known only to lie in a bracket, use `interval_lm()` with `survival::Surv()`.",
    .class = "unsupported"
  )
}

# Integers that doubles cannot tell apart are identifiers, and become a factor.
long_integers <- function(column) {
  numbers <- suppressWarnings(as.double(column))
  if (length(unique(numbers)) < length(unique(column))) label_column(column) else numbers
}

# The same for a column whose values are only names, so that all their digits count.
label_column <- function(column, name) {
  column <- plain_values(column)
  if (inherits(column, "integer64")) {
    factor(as.character(column), as.character(sort(unique(column))))
  } else {
    basic_column(column, name)
  }
}

# Covariates as numbers and factors. Those that do not vary are dropped.
read_covariates <- function(part) {
  columns <- Map(as_covariate, part, names(part))
  constant <- vapply(columns, function(x) {
    if (is.factor(x)) nlevels(x) == 1 else if (any_missing(x)) all(is.na(x)) else diff(known_range(x)) == 0
  }, NA)
  if (any(constant)) {
    inform("Dropped {sum(constant)} constant covariate{?s}: {ticked(names(columns)[constant])}.")
  }
  as_frame(columns[!constant], nrow(part))
}

as_covariate <- function(column, name) {
  column <- apply_labels(column)
  if (is.character(column) && !all(is.na(column))) {
    check_not_numbers(column[!is.na(column)], name, categories = TRUE)
    check_not_identifier(column[!is.na(column)], name)
  }
  if (is.numeric(column)) {
    if (!is.double(column)) storage.mode(column) <- "double"
    return(column)
  }
  if (is.matrix(column)) abort("`{name}` is a matrix, but not a numeric one.", .class = "column")
  column <- as_used_factor(column)
  if (anyNA(column)) with_missing_level(column) else column
}

missing_level <- "<NA>"

# The new level has no place in an order.
with_missing_level <- function(column) {
  labels <- union(levels(column), missing_level)
  codes <- as.integer(column)
  structure(replace(codes, is.na(codes), match(missing_level, labels)), levels = labels, class = "factor")
}

# A labelled column is a factor if every value in it has a label.
apply_labels <- function(column) {
  labels <- attr(column, "labels", exact = TRUE)
  if (!is.null(labels)) attr(column, "labels") <- NULL
  if (is.null(names(labels)) || !all(column %in% c(labels, NA))) {
    return(column)
  }
  labels <- sort(labels)
  factor(column, unname(labels), make.unique(names(labels)))
}

# Text is sorted bytewise, so that the levels do not depend on the locale.
as_used_factor <- function(column) {
  if (!is.factor(column)) {
    column <- recode_text(column, utf8_text)
    values <- sort(unique(as.vector(column)), method = "radix")
    labels <- as.character(values)
    if (anyDuplicated(labels)) labels <- sprintf("%.17g", values)
    # factor() would turn every number into text.
    return(structure(match(column, values), levels = labels, class = "factor"))
  }
  used <- tabulate(column, nlevels(column)) > 0
  labels <- levels(column)[used]
  structure(cumsum(used)[as.integer(column)],
    levels = replace(labels, is.na(labels), missing_level),
    class = c(if (is.ordered(column)) "ordered", "factor")
  )
}

# Gives each column of a matrix covariate, such as poly(x, 2), its own entry.
split_matrices <- function(covariates) {
  columns <- Map(function(x, name) {
    if (!is.matrix(x)) {
      return(stats::setNames(list(x), name))
    }
    stats::setNames(
      lapply(seq_len(ncol(x)), function(j) x[, j]),
      paste0(name, colnames(x) %||% seq_len(ncol(x)))
    )
  }, covariates, names(covariates))
  columns <- do.call(c, unname(columns)) %||% list()
  as_frame(stats::setNames(columns, make.unique(as.character(names(columns)))), nrow(covariates))
}

# An argument that is a vector, matrix or data frame of numbers, as plain ones.
finite_numbers <- function(x, name) {
  x <- if (is.data.frame(x)) {
    do.call(cbind, lapply(x, basic_column, name))
  } else if (is.matrix(x)) {
    x
  } else {
    basic_column(x, name)
  }
  if (is.character(x)) check_not_numbers(x, name)
  if (!is.numeric(x) || length(x) == 0) abort("`{name}` must be numbers, not {describe(x)}.", .class = "column")
  bad <- if (!all(is.finite(x))) which(rowSums(!is.finite(as.matrix(x))) > 0)
  if (length(bad) > 0) {
    abort(
      "`{name}` is missing or infinite in {length(bad)} place{?s} ({listing(bad)}). Drop them, or give finite values.",
      .class = "missing"
    )
  }
  structure(as.double(x), dim = dim(x))
}

# Returns the standard deviation.
check_scale <- function(x, name) {
  scale <- stats::sd(x)
  if (!in_range(scale, 1e-100, 1e100, "[]")) {
    abort("`{name}` is too large or too small to square. Rescale it.", .class = "column")
  }
  scale
}

# Numbers the combinations of factors that occur, in sorted order.
combine_codes <- function(columns, n) {
  group <- rep(1L, n)
  for (column in columns) {
    joint <- (group - 1) * (max(as.integer(column)) + 1) + as.integer(column)
    group <- match(joint, sort(unique(joint)))
  }
  group
}

# The combinations of values that occur, each labelled by its values after their `prefixes`.
crossed_factor <- function(columns, prefixes = "") {
  codes <- combine_codes(columns, length(columns[[1]]))
  firsts <- match(seq_len(max(codes)), codes)
  labels <- Map(function(column, prefix) paste0(prefix, column[firsts]), columns, prefixes)
  structure(codes, levels = make.unique(do.call(paste, c(unname(labels), sep = ", "))), class = "factor")
}

is_two_valued <- function(x) {
  count <- function(values) sum(!is.na(unique(as.vector(values))))
  count(x[seq_len(min(100, length(x)))]) <= 2 && count(x) <= 2
}
