# The text of results_table(), as lines. A line has a `rank` among the rows, a `label` and the `text` of one cell,
# and says whether that `has_interval`.

# The order of a table's rows.
line_ranks <- c("about", "n", "mean", "difference", "ratio", "nnt", "term", "p", "clusters", "warnings")

# The text may be that of some `figures`.
new_lines <- function(rank, label, text, figures = NULL) {
  if (length(text) > 0 && any(nzchar(text))) {
    data.frame(rank = match(rank, line_ranks), label, text, has_interval = !is.na(figures$conf.low %||% NA))
  }
}

# What each kind of block calls its means, their difference and their ratio.
measure_names <- list(
  risk = c("Adjusted risk in %", "Risk difference in points", "Risk ratio"),
  mean = c("Adjusted mean", "Difference in means", "Ratio of means"),
  rmst = c("Restricted mean time", "Difference in mean time", "Ratio of mean times"),
  quantile = c("Adjusted quantile", "Difference in quantiles", "Ratio of quantiles")
)

block_lines <- function(block, fit, digits) {
  of <- split(block$figures, block$figures$measure)
  if (!is.null(of[["term"]])) {
    return(term_lines(block, of, digits))
  }
  names <- measure_names[[block$kind]]
  arms <- paste0(", ", as_taken(fit)$treatment$name, " = ", of[["n"]]$arm)
  versus <- if (length(arms) > 2) paste0(", ", of$difference$arm, " vs ", of[["n"]]$arm[1])
  unit <- if (block$kind == "risk") 100 else 1
  scaled <- function(table) table[c("estimate", "conf.low", "conf.high")] * unit
  decimals <- max(interval_decimals(scaled(of$difference), digits), block$kind == "risk")
  shown <- function(table) if (!is.null(table)) estimate_text(scaled(table), decimals)
  events <- of[["events"]]$estimate %||% NA
  rbind(
    new_lines("n", paste0(counts_title(events), arms), counts_text(events, of[["n"]]$estimate)),
    new_lines("mean", paste0(names[1], arms), shown(of[["mean"]]), of[["mean"]]),
    new_lines("difference", paste0(names[2], versus), shown(of$difference), of$difference),
    if (!is.null(of[["ratio"]])) new_lines("ratio", paste0(names[3], versus), ratio_text(of$ratio, digits), of$ratio),
    if (!is.null(of[["nnt"]])) needed_lines(of$nnt, of$difference, versus),
    new_lines("p", paste0("p-value", versus), p_text(of$difference$p.value, block$floors)),
    new_lines("p", paste0("p-value, adjusted for multiplicity", versus), p_text(as.double(block[["adjusted"]])))
  )
}

# The numbers `needed` for these `differences`.
needed_lines <- function(needed, differences, versus) {
  count <- function(values) vapply(values, function(value) fixed_text(value, as.double(isTRUE(value < 100))), "")
  ways <- c("fewer", "more")
  way <- 1 + (differences$estimate > 0)
  other <- 1 / pmin(ifelse(way == 2, -differences$conf.low, differences$conf.high), 1)
  ends <- ifelse(is.na(needed$conf.low), "", paste(count(needed$conf.low), "to", count(needed$conf.high)))
  is_open <- (other > 0 & is.finite(other) & !is.na(needed$estimate)) %in% TRUE
  gives <- ifelse(is.finite(needed$estimate), paste("one event", ways[way]), "")
  otherwise <- ifelse(is_open, paste("one", ways[3 - way], "in at least", count(other)), "")
  rbind(
    new_lines("nnt", paste0("Number needed to treat", versus), in_brackets(count(needed$estimate), ends), needed),
    new_lines("nnt", paste0("Treating so many gives", versus), gives),
    new_lines("nnt", paste0("The interval also allows", versus), otherwise)
  )
}

term_lines <- function(block, of, digits) {
  terms <- of$term
  text <- vapply(seq_len(nrow(terms)), function(k) {
    own <- terms[k, ]
    bounds <- of[["bounds"]][k, ]
    decimals <- interval_decimals(if (block$has_one_unit) terms else rbind(own, bounds), digits)
    if (!is.null(bounds)) {
      spans <- span_text(c(bounds$conf.low, own$conf.low), c(bounds$conf.high, own$conf.high), decimals)
      in_brackets(spans[1], spans[2])
    } else if (block$is_ratio) {
      ratio_text(own, digits)
    } else {
      estimate_text(own, decimals)
    }
  }, "")
  rbind(
    if (!is.null(block[["counts"]])) compared_counts(block$counts, terms$arm),
    new_lines("term", paste0(terms$arm, if (!is.null(of[["bounds"]])) ", bounds"), text, terms),
    if (!is.null(block$floors)) new_lines("p", paste("p-value,", terms$arm), p_text(terms$p.value, block$floors)),
    if (!is.null(block[["test"]])) new_lines("p", "p-value of equal effects", p_text(block$test$p.value))
  )
}

# The `counts` of term_counts(), for terms with these `labels`.
compared_counts <- function(counts, labels) {
  text <- counts_text(counts$events, counts$n)
  is_pair <- !anyNA(counts$control_n)
  if (is_pair) text <- paste(text, "vs", counts_text(counts$control_events, counts$control_n))
  new_lines("n", paste0(counts_title(counts$events), if (is_pair) " treated vs control", ", ", labels), text)
}

# The lines above and below the blocks. `outcome` is the title of the only block, if there is one.
about_lines <- function(fit, outcome) {
  is_arms <- inherits(fit, "semicausal_arms")
  title <- if (!is.null(fit[["title"]])) shown_name(fit, fit$title)
  rbind(
    new_lines("about", "Outcome", toString(unique(c(title, outcome)))),
    new_lines("about", "Event", competing_cause(fit)), new_lines("about", "Comparison", two_arms_text(fit)),
    new_lines("about", "Population", population_text(fit)),
    if (is_arms) new_lines("about", "Scale", if (is_of_risks(fit)) estimate_header(fit) else scale_title(fit)),
    new_lines("clusters", "Clusters", fixed_text(cluster_count(fit), 0)),
    new_lines("warnings", "Warned of", concerns_text(fit)),
    data.frame(rank = integer(), label = character(), text = character(), has_interval = logical())
  )
}

# With more arms, each row says what it compares.
two_arms_text <- function(fit) {
  arms <- as_taken(fit)[["treatment"]]
  if (is.list(arms) && length(arms$treated) == 1 && !identical(fit[["scale"]], "mean")) {
    paste(short_arm_labels(arms$name, c(arms$treated, arms$control)), collapse = " vs ")
  }
}

population_text <- function(fit) {
  if (inherits(fit, "semicausal_arms")) {
    arms_population(fit)
  } else if (isTRUE(fit[["estimand"]] %in% names(population_names))) {
    paste0(population_label(fit), if (is_trimmed(fit)) ", after trimming", unmatched_text(fit))
  }
}

# The kinds of warning whose classes do not speak for themselves.
concern_words <- c(
  column = "suspect values", counts = "weights that are counts", clusters = "few clusters", too_small = "few rows",
  subgroup = "thin subgroups", influence = "influential rows", overlap = "poor overlap"
)

concerns_text <- function(fit) {
  kinds <- sub("^semicausal_", "", names(fit[["concerns"]]))
  toString(unique(gsub("_", " ", column_label(kinds, concern_words))))
}
