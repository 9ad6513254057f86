# What tables and figures call a result's columns and arms.

# Each of the `names`, or the one of the `labels` that the data gave it.
column_label <- function(names, labels) {
  known <- names %in% names(labels)
  replace(names, known, as.character(labels[names[known]]))
}

shown_name <- function(x, names) column_label(names, x[["variable_labels"]])

# The same for `terms` that are a column, or one of its levels as in "sex: male".
shown_terms <- function(x, terms) {
  columns <- sub(": .*", "", terms)
  paste0(shown_name(x, columns), substring(terms, nchar(columns) + 1))
}

# The event in question, if others compete with it.
competing_cause <- function(x) {
  labels <- x[["follow_up"]]$labels
  x[["cause"]] %||% if (length(labels$competing) > 0) labels$event
}

# Arms as "drug = 1". Where that is too long, levels that are words stand alone.
short_arm_labels <- function(name, arms) {
  labels <- paste(name, "=", arms)
  if (max(nchar(labels)) > widest_arm && max(nchar(arms)) > nchar("FALSE")) as.character(arms) else labels
}

widest_arm <- 22
