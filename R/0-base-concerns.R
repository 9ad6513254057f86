# What a result warned of stays with it, because reports hide warnings.

# The kinds of warning that a slip causes in turn. After the slip's own warning they would only mislead.
consequences <- list(
  semicausal_backwards = "semicausal_misfit", semicausal_imputations = "semicausal_repeated_rows",
  semicausal_follow_up = "semicausal_few_events",
  semicausal_counts = paste0("semicausal_", c("few_events", "influence", "imbalance"))
)

# The result of `code`, with the first sentence of each warning in its `concerns`, named by the warning's class.
keep_concerns <- function(code) {
  found <- character()
  result <- withCallingHandlers(code, semicausal_warning = function(w) {
    if (class(w)[1] %in% unlist(consequences[names(found)])) invokeRestart("muffleWarning")
    # A full stop within quotes is the user's text.
    rest <- '(?s)("[^"]*"|`[^`]*`)(*SKIP)(*FAIL)|(?<=[.?])\\s+(?=[A-Z`]).*'
    sentence <- sub(rest, "", conditionMessage(w), perl = TRUE)
    found <<- c(found, stats::setNames(sentence, class(w)[1]))
  })
  concerns <- c(result[["concerns"]], found)
  if (length(concerns) > 0) result$concerns <- concerns[!duplicated(concerns)]
  result
}

print_concerns <- function(x) {
  concerns <- x[["concerns"]]
  if (length(concerns) > 0) {
    cat("\n")
    print_fields(stats::setNames(concerns, rep("Concern", length(concerns))))
  }
}
