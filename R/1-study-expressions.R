# Expressions in the columns, such as `subset`, see them cleaned as a formula does.

# The variables that an `expression` names, from the data or else from its environment.
expression_columns <- function(expression, data, envir, clean = plain_values) {
  names <- all.vars(expression)
  used <- intersect(names, names(data))
  inner <- c(names, constants_in(expression, is.character))
  clean_within <- function(value) {
    if (is.atomic(value)) {
      return(clean(value))
    }
    if (is.data.frame(value) || is_plain_list(value) && !is.object(value)) {
      for (name in intersect(inner, names(value))) value[[name]] <- clean_within(value[[name]])
    }
    value
  }
  outside <- lapply(stats::setNames(nm = setdiff(names, used)), function(name) {
    value <- tryCatch(get0(name, envir), error = function(e) NULL)
    if (is.atomic(value) || is.list(value)) clean_within(value)
  })
  c(lapply(as.list(data)[used], clean), Filter(Negate(is.null), outside))
}

constants_in <- function(code, is_kind) {
  if (is.call(code)) unlist(lapply(as.list(code), constants_in, is_kind)) else if (is_kind(code)) code
}

evaluate_among <- function(expression, data, envir) {
  # These functions of an integer64 give something else than those of a double.
  keeps_long <- any(c("as.integer64", "as.character", "paste", "paste0") %in% all.names(expression))
  cleaned <- expression_columns(expression, data, envir, function(column) {
    values <- plain_values(column)
    if (keeps_long && inherits(column, "integer64")) column else values
  })
  if (any(vapply(cleaned, inherits, NA, "integer64"))) cleaned$`%in%` <- bit64::`%in%`
  eval(expression, c(cleaned, as.list(data)[setdiff(names(data), c(names(cleaned), ""))]), envir)
}

# A missing-value code is NA by now, and `%in%` would find it nowhere.
warn_subset_codes <- function(subset, data) {
  for (name in if ("%in%" %in% all.names(subset)) intersect(all.vars(subset), names(data))) {
    declared <- c(attr(data[[name]], "na_values", exact = TRUE), attr(data[[name]], "na_range", exact = TRUE))
    codes <- intersect(constants_in(subset, is.numeric), declared)
    if (length(codes) > 0) {
      warn(
        "`subset` names {listing(codes)}, which `{name}` declares as missing, so no row has that value.",
        "Use `is.na({name})` to find those rows.",
        .class = "column"
      )
    }
  }
}
