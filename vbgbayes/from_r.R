# Methods for reticulate, which from_r.py registers. They act on this package's objects only.
# reticulate alone would turn a logical NA into FALSE, shift times to UTC and drop a vector's names.

OURS <- "vbgbayes.from_r.Module"

as_column <- function(x) {
  if (inherits(x, c("Date", "POSIXt"))) return(format(x))
  if (inherits(x, "difftime")) return(ifelse(is.na(x), NA, paste(as.numeric(x), units(x))))
  if (is.logical(x) && anyNA(x)) return(as.character(x))
  x
}

for_python <- function(x) {
  if (inherits(x, "python.builtin.object") || is.array(x)) return(x)
  if (inherits(x, "formula")) return(deparse1(x))
  if (is.data.frame(x)) {
    x <- as.data.frame(x)
    x[] <- lapply(x, as_column)
    table <- reticulate::r_to_py(x)
    table$index <- as.list(seq_len(nrow(x))) # Messages then count rows as R does.
    return(table)
  }
  if (is.list(x) && !inherits(x, "POSIXlt")) return(lapply(x, for_python))
  if (is.factor(x) || inherits(x, c("Date", "POSIXt"))) x <- as.character(x)
  if (is.double(x) && all(is.na(x) | (x == round(x) & abs(x) < 2^31))) mode(x) <- "integer"
  if (!is.atomic(x) || (!anyNA(x) && is.null(names(x)))) return(x)
  values <- lapply(x, function(value) if (!is.na(value)) unname(value))
  if (length(x) == 1 && is.null(names(x))) NULL else values
}

for_r <- function(x) {
  if (is.data.frame(x)) attr(x, "pandas.index") <- NULL
  if (is.list(x) && !is.data.frame(x)) return(lapply(x, for_r))
  if (is.function(x)) {
    python <- x
    x <- function(...) {
      arguments <- lapply(list(...), for_python)
      result <- plain(do.call(reticulate::py_call, c(python, arguments)))
      if (is.null(result)) invisible() else result
    }
    attributes(x) <- attributes(python) # It remains that object, with its help and members.
  }
  if (inherits(x, "python.builtin.object")) class(x) <- union(OURS, class(x))
  x
}

bridge <- reticulate::import("vbgbayes.from_r")
plain <- function(x) for_r(bridge$plain(x))

member <- function(x, name) {
  if (is.character(name) && reticulate::py_has_attr(x, name)) {
    return(plain(reticulate::py_get_attr(x, name)))
  }
  if (.Generic == "$") NextMethod() else plain(reticulate::py_get_item(x, for_python(name)))
}
for (generic in c("$", "[[")) registerS3method(generic, OURS, member)

# posterior and loo are not needed until the user calls them.
when_loaded <- function(package, generic, method) {
  register <- function(...) registerS3method(generic, OURS, method, asNamespace(package))
  if (isNamespaceLoaded(package)) register() else setHook(packageEvent(package, "onLoad"), register)
}
when_loaded("posterior", "as_draws", function(x, ...) {
  found <- bridge$draws(x)
  posterior::as_draws_array(structure(found[[1]], dimnames = list(NULL, NULL, unlist(found[[2]]))))
})
when_loaded("loo", "loo", function(x, ...) loo::loo(bridge$log_likelihood(x), ...))
