// The product of a sparse matrix and x. The matrix is cut into blocks of rows, and each block keeps
// only the columns that it needs. Column s of `start` says where block s begins: among the rows, in
// `column`, and in `entries`.
vector sparse_times(data vector entries, data array[] int column, data array[,] int start,
                    vector x) {
  int n_blocks = size(start[1]) - 1;
  vector[size(column)] needed = x[column];
  vector[start[1, n_blocks + 1] - 1] product;
  for (s in 1:n_blocks) {
    int height = start[1, s + 1] - start[1, s];
    int width = start[2, s + 1] - start[2, s];
    product[start[1, s]:(start[1, s + 1] - 1)]
        = to_matrix(segment(entries, start[3, s], height * width), height, width)
          * segment(needed, start[2, s], width);
  }
  return product;
}
