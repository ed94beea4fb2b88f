!> The arrays of one call, viewed where they lie in the host's memory. Each is called a field.
!>
!> The cells form a grid of three dimensions. A field has a stride along each, so a section, a
!> profile or a single value needs no copy. The cells along the first dimension are a row.
module warmrain_host_fields
  use warmrain_host_terms, only: first_mu, last_mu, term_count
  use warmrain_kinds, only: dp, i8, wp
  use warmrain_moments, only: basic_moments, cloud_tail, moment_count
  use warmrain_processes, only: all_processes, basic_processes
  implicit none
  private
  public :: start_fields, join_rows, put_levels_first, is_uniform, is_mu, offset_of, cell_number
  public :: has_field, moments_given, wants_process_rates, wants_budget

  !> The fields are numbered in groups. The moments come first. Term t is field before_terms + t,
  !> and likewise for the other groups.
  integer, parameter, public :: before_terms = moment_count
  !> For each moment: its tendency, its fall speed, or how much of it reached the ground. A result
  !> with one value for each cell, such as the reflectivity, takes the first of these.
  integer, parameter, public :: before_results = before_terms + term_count
  integer, parameter, public :: before_processes = before_results + moment_count
  !> For each moment, its flux through each layer's lower face.
  integer, parameter, public :: before_fluxes = before_processes + all_processes
  integer, parameter, public :: last_of_budget = before_fluxes + moment_count
  integer, parameter, public :: evaporated_field = last_of_budget + 1  !< in a column's step
  integer, parameter, public :: field_count = evaporated_field

  !> Cell (i, j, k), counted from zero, is element origin + i stride(1) + j stride(2) + k stride(3).
  type, public :: layout_t
    integer(i8) :: origin = 1, stride(3) = 0
  end type layout_t

  !> Not associated if the host gives none.
  type, public :: field_t
    real(wp), pointer, contiguous :: value(:) => null()
  end type field_t

  !> A mu's small distance from its bound needs double precision.
  type, public :: mu_field_t
    real(dp), pointer, contiguous :: value(:) => null()
  end type mu_field_t

  !> One more layout follows those of the fields. It numbers the cells in the host's storage order.
  integer, parameter :: numbering = field_count + 1

  type, public :: host_fields_t
    integer :: extent(3) = 1  !< of the grid, as the library walks through it
    type(field_t) :: field(field_count)
    type(mu_field_t) :: mu(first_mu:last_mu)  !< these hold the values of those three terms
    type(layout_t) :: layout(numbering)
    logical :: per_volume = .false.  !< the numbers, and their rates, are per m3 and not per kg
    integer :: rank = 1, shape(3) = 1  !< as the host has them
  end type host_fields_t

contains

  pure subroutine start_fields(fields, grid)
    type(host_fields_t), intent(out) :: fields
    integer, intent(in) :: grid(:)  !< the shape of the moments

    fields%rank = size(grid)
    fields%shape(:size(grid)) = grid
    fields%extent = fields%shape
    fields%layout(numbering)%stride = [1_i8, int(grid(1), i8), product(int(fields%shape(:2), i8))]
  end subroutine start_fields

  !> Whether the host gave field f.
  pure function has_field(fields, f) result(given)
    type(host_fields_t), intent(in) :: fields
    integer, intent(in) :: f
    logical :: given

    if (is_mu(f)) then
      given = associated(fields%mu(f - before_terms)%value)
    else
      given = associated(fields%field(f)%value)
    end if
  end function has_field

  !> The number of moments that the host gave: four, or six with the third moments.
  pure function moments_given(fields) result(moments)
    type(host_fields_t), intent(in) :: fields
    integer :: moments

    moments = merge(moment_count, basic_moments, associated(fields%field(cloud_tail)%value))
  end function moments_given

  !> Whether field f is one of the mu's, which are in double precision in every build.
  elemental function is_mu(f) result(answer)
    integer, intent(in) :: f
    logical :: answer

    answer = f >= before_terms + first_mu .and. f <= before_terms + last_mu
  end function is_mu

  !> Whether the host gave its array `process_rates`, or `third_moment_rates`.
  pure function wants_process_rates(fields) result(wanted)
    type(host_fields_t), intent(in) :: fields
    logical :: wanted

    wanted = associated(fields%field(before_processes + 1)%value) &
             .or. associated(fields%field(before_processes + basic_processes + 1)%value)
  end function wants_process_rates

  !> Whether the host asked a column for any process's rate, or any flux.
  pure function wants_budget(fields) result(wanted)
    type(host_fields_t), intent(in) :: fields
    logical :: wanted
    integer :: f

    wanted = any([(associated(fields%field(f)%value), f=before_processes + 1, last_of_budget)])
  end function wants_budget

  !> Joins dimensions where every field is contiguous across them, since long rows are quicker.
  pure subroutine join_rows(fields)
    type(host_fields_t), intent(inout) :: fields
    integer :: pass, f

    do pass = 1, 2
      if (all(fields%extent(2:) == 1)) return
      if (fields%extent(1) == 1) then
        fields%layout%stride(1) = fields%layout%stride(2)
      else if (fields%extent(2) > 1) then
        if (any(fields%layout%stride(2) /= fields%extent(1)*fields%layout%stride(1))) return
      end if
      fields%extent = [fields%extent(1)*fields%extent(2), fields%extent(3), 1]
      do f = 1, numbering
        fields%layout(f)%stride(2:3) = [fields%layout(f)%stride(3), 0_i8]
      end do
    end do
  end subroutine join_rows

  !> Makes each column a row that runs from the top down.
  pure subroutine put_levels_first(fields, vertical, top_first)
    type(host_fields_t), intent(inout) :: fields
    integer, intent(in) :: vertical  !< the dimension of the levels
    logical, intent(in) :: top_first
    integer :: order(3), f

    order = [vertical, pack([1, 2, 3], [1, 2, 3] /= vertical)]
    fields%extent = fields%extent(order)
    do f = 1, numbering
      associate (layout => fields%layout(f))
        layout%stride = layout%stride(order)
        if (top_first) cycle
        layout%origin = layout%origin + (fields%extent(1) - 1)*layout%stride(1)
        layout%stride(1) = -layout%stride(1)
      end associate
    end do
  end subroutine put_levels_first

  !> Whether all cells share one element.
  pure function is_uniform(layout) result(uniform)
    type(layout_t), intent(in) :: layout
    logical :: uniform

    uniform = all(layout%stride == 0)
  end function is_uniform

  !> The element of a field's values that holds this cell.
  pure function offset_of(layout, cell) result(offset)
    type(layout_t), intent(in) :: layout
    integer, intent(in) :: cell(3)  !< from zero
    integer(i8) :: offset

    offset = layout%origin + sum(cell*layout%stride)
  end function offset_of

  !> The number by which a message names this cell: from 1, in the host's storage order.
  pure function cell_number(fields, cell) result(number)
    type(host_fields_t), intent(in) :: fields
    integer, intent(in) :: cell(3)  !< from zero
    integer :: number

    number = int(offset_of(fields%layout(numbering), cell))
  end function cell_number
end module warmrain_host_fields
