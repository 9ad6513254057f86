# The text of results_table(), as lines. A line has a `rank` among the rows, a `label` and the `text` of one cell.

# The order of a table's rows.
line_ranks <- c("about", "n", "mean", "difference", "ratio", "nnt", "term", "p", "clusters", "warnings")

new_lines <- function(rank, label, text) {
  if (length(text) > 0 && any(nzchar(text))) data.frame(rank = match(rank, line_ranks), label, text)
}

# What each kind of block calls its means, their difference and their ratio.
measure_names <- list(
  risk = c("Adjusted risk in %", "Risk difference in points", "Risk ratio"),
  mean = c("Adjusted mean", "Difference in means", "Ratio of means"),
  rmst = c("Restricted mean time", "Difference in mean time", "Ratio of mean times"),
  quantile = c("Adjusted quantile", "Difference in quantiles", "Ratio of quantiles")
)

block_lines <- function(block, fit, level, digits) {
  of <- split(block$figures, block$figures$measure)
  interval <- if (fit$inference != "none") paste0(" (", 100 * level, "% CI)")
  if (!is.null(of[["term"]])) {
    return(term_lines(block, of, interval, digits))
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
    new_lines("mean", paste0(names[1], arms, interval), shown(of[["mean"]])),
    new_lines("difference", paste0(names[2], versus, interval), shown(of$difference)),
    if (!is.null(of[["ratio"]])) new_lines("ratio", paste0(names[3], versus, interval), ratio_text(of$ratio, digits)),
    if (!is.null(of[["nnt"]])) needed_lines(of$nnt, of$difference, versus, interval),
    new_lines("p", paste0("p-value", versus), p_text(of$difference$p.value, block$floors)),
    new_lines("p", paste0("p-value, adjusted for multiplicity", versus), p_text(as.double(block[["adjusted"]])))
  )
}

# The numbers `needed` for these `differences`.
needed_lines <- function(needed, differences, versus, interval) {
  count <- function(values) vapply(values, function(value) fixed_text(value, as.double(isTRUE(value < 100))), "")
  ways <- c("fewer", "more")
  way <- 1 + (differences$estimate > 0)
  other <- 1 / ifelse(way == 2, -differences$conf.low, differences$conf.high)
  ends <- ifelse(is.na(needed$conf.low), "", paste(count(needed$conf.low), "to", count(needed$conf.high)))
  is_open <- (other > 0 & is.finite(other)) %in% TRUE
  gives <- ifelse(is.finite(needed$estimate), paste("one event", ways[way]), "")
  otherwise <- ifelse(is_open, paste("one", ways[3 - way], "in at least", count(other)), "")
  rbind(
    new_lines("nnt", paste0("Number needed to treat", versus, interval), in_brackets(count(needed$estimate), ends)),
    new_lines("nnt", paste0("Treating so many gives", versus), gives),
    new_lines("nnt", paste0("The interval also allows", versus), otherwise)
  )
}

term_lines <- function(block, of, interval, digits) {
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
    new_lines("term", paste0(terms$arm, if (!is.null(of[["bounds"]])) ", bounds", interval), text),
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
  population <- if (inherits(fit, "semicausal_arms")) {
    fit[["population"]] %||% fit[["trimmed_population"]] %||% population_names[[fit$estimand]]
  } else if (isTRUE(fit[["estimand"]] %in% names(population_names))) {
    paste0(population_label(fit), if (is_trimmed(fit)) ", after trimming")
  }
  title <- if (!is.null(fit[["title"]])) column_label(fit$title, fit[["variable_labels"]])
  concerns <- unique(gsub("_", " ", sub("^semicausal_", "", names(fit[["concerns"]]))))
  rbind(
    new_lines("about", "Outcome", toString(unique(c(title, outcome)))), new_lines("about", "Population", population),
    if (inherits(fit, "semicausal_arms")) new_lines("about", "Scale", scale_title(fit)),
    new_lines("clusters", "Clusters", fixed_text(cluster_count(fit), 0)),
    new_lines("warnings", "Warned of", toString(concerns)),
    data.frame(rank = integer(), label = character(), text = character())
  )
}
