!> Turns what f2py can pass into the library's types. Python holds an object by its address.
module warmrain_f2py_support
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_int, c_loc, c_null_ptr, c_ptr
  use warmrain_bin_solver, only: bin_solver_t
  use warmrain_host_fields, only: before_fluxes, before_processes, before_results, before_terms, &
                                  evaporated_field, host_fields_t, put_levels_first, start_fields
  use warmrain_host_terms, only: density, term_count
  use warmrain_kernels, only: kernel_t
  use warmrain_kinds, only: dp, i8
  use warmrain_moments, only: basic_moments, cloud_mass, cloud_number, cloud_tail, rain_mass, &
                              rain_number, rain_reflectivity
  use warmrain_schemes, only: scheme_t
  use warmrain_settings, only: rule_t, setting_t
  use warmrain_status, only: text
  use warmrain_updraught, only: column_air_t, place_layers, start_air, updraught_t
  use warmrain_views, only: view_memory
  implicit none
  private
  public :: address, scheme_at, kernel_at, solver_at, settings_from, cpu_has_avx2
  public :: view_call, view_table, view_results, view_third, view_stack, view_columns
  public :: updraught_from, resume_air, keep_air
  public :: add_line, add_rules, digit

  interface
    function cpu_has_avx2() bind(c, name="warmrain_cpu_has_avx2") result(answer)
      import :: c_int
      implicit none
      integer(c_int) :: answer
    end function cpu_has_avx2
  end interface

contains

  function address(location) result(handle)
    type(c_ptr), intent(in) :: location
    integer(i8) :: handle

    handle = transfer(location, handle)
  end function address

  function scheme_at(handle) result(scheme)
    integer(i8), intent(in) :: handle
    type(scheme_t), pointer :: scheme

    call c_f_pointer(transfer(handle, c_null_ptr), scheme)
  end function scheme_at

  !> Not associated for handle 0, which makes it an absent optional argument.
  function kernel_at(handle) result(kernel)
    integer(i8), intent(in) :: handle
    type(kernel_t), pointer :: kernel

    kernel => null()
    if (handle /= 0) call c_f_pointer(transfer(handle, c_null_ptr), kernel)
  end function kernel_at

  function solver_at(handle) result(solver)
    integer(i8), intent(in) :: handle
    type(bin_solver_t), pointer :: solver

    call c_f_pointer(transfer(handle, c_null_ptr), solver)
  end function solver_at

  !> `names` are each followed by a comma. f2py cannot pass an empty array, so `values` has one
  !> spare element at its end.
  pure function settings_from(names, values) result(settings)
    character(len=*), intent(in) :: names
    real(dp), intent(in) :: values(:)
    type(setting_t) :: settings(size(values) - 1)
    integer :: i, first, comma

    first = 1
    do i = 1, size(settings)
      comma = first + index(names(first:), ",") - 1
      settings(i) = setting_t(names(first:comma - 1), values(i))
      first = comma + 1
    end do
  end function settings_from

  !> The fields of a call on contiguous arrays. `others` has the address and the size of each of the
  !> host's terms after the density. The size is 0 for one that is not given.
  subroutine view_call(fields, grid, nc, nr, qc, qr, air_density, others)
    type(host_fields_t), intent(out) :: fields
    integer, intent(in) :: grid(:)
    real(dp), intent(in), target :: nc(*), nr(*), qc(*), qr(*), air_density(:)
    integer(i8), intent(in) :: others(2, density + 1:term_count)
    integer :: t

    call start_fields(fields, grid)
    call view_results(fields, 0, nc, nr, qc, qr)
    call view_flat(fields, before_terms + density, c_loc(air_density(1)), &
                   size(air_density, kind=i8))
    do t = density + 1, term_count
      if (others(2, t) == 0) cycle
      call view_flat(fields, before_terms + t, transfer(others(1, t), c_null_ptr), others(2, t))
    end do
  end subroutine view_call

  !> The same for one row of cells, whose four or six moments are the columns of y.
  subroutine view_table(fields, n, moments, y, air_density, others)
    type(host_fields_t), intent(out) :: fields
    integer, intent(in) :: n, moments
    real(dp), intent(in), target :: y(n, moments), air_density(:)
    integer(i8), intent(in) :: others(2, density + 1:term_count)

    call view_call(fields, [n], y(:, cloud_number), y(:, rain_number), y(:, cloud_mass), &
                   y(:, rain_mass), air_density, others)
    if (moments > basic_moments) then
      call view_third(fields, 0, y(:, cloud_tail), y(:, rain_reflectivity))
    end if
  end subroutine view_table

  !> A whole field for each of the first four moments, after position `before`.
  subroutine view_results(fields, before, nc, nr, qc, qr)
    type(host_fields_t), intent(inout) :: fields
    integer, intent(in) :: before
    real(dp), intent(in), target :: nc(*), nr(*), qc(*), qr(*)

    call view_flat(fields, before + cloud_number, c_loc(nc(1)))
    call view_flat(fields, before + rain_number, c_loc(nr(1)))
    call view_flat(fields, before + cloud_mass, c_loc(qc(1)))
    call view_flat(fields, before + rain_mass, c_loc(qr(1)))
  end subroutine view_results

  !> The same for the third moments.
  subroutine view_third(fields, before, tail, zr)
    type(host_fields_t), intent(inout) :: fields
    integer, intent(in) :: before
    real(dp), intent(in), target :: tail(*), zr(*)

    call view_flat(fields, before + cloud_tail, c_loc(tail(1)))
    call view_flat(fields, before + rain_reflectivity, c_loc(zr(1)))
  end subroutine view_third

  !> Views the results of a call on columns, whose levels are the grid's second dimension, and makes
  !> each column a row. `budget` holds a field for each of the scheme's processes, for each moment's
  !> flux and for the water evaporated; or one element, if it is not wanted.
  subroutine view_columns(fields, top_first, fallen, budget)
    type(host_fields_t), intent(inout) :: fields
    logical, intent(in) :: top_first
    real(dp), intent(in), target :: fallen(:, :), budget(:)  !< the first is by (column, moment)
    integer(i8) :: cells, fluxes, last  ! the last two are where those parts of `budget` start
    integer :: m

    do m = 1, size(fallen, 2)
      call view_memory(fields, before_results + m, c_loc(fallen(1, m)), &
                       int([1, 0, fields%shape(1)], i8)*(storage_size(1.0_dp)/8))
    end do
    if (size(budget, kind=i8) > 1) then
      cells = product(int(fields%shape, i8))
      last = size(budget, kind=i8) - cells + 1
      fluxes = last - size(fallen, 2)*cells
      call view_stack(fields, before_processes, budget(:fluxes - 1))
      call view_stack(fields, before_fluxes, budget(fluxes:last - 1))
      call view_flat(fields, evaporated_field, c_loc(budget(last)))
    end if
    call put_levels_first(fields, 2, top_first)
  end subroutine view_columns

  !> Whole fields that lie one after another in `values`, after position `before`. f2py cannot pass
  !> an absent array, so an array of one element stands for none.
  subroutine view_stack(fields, before, values)
    type(host_fields_t), intent(inout) :: fields
    integer, intent(in) :: before
    real(dp), intent(in), target :: values(:)
    integer(i8) :: cells, f

    if (size(values, kind=i8) == 1) return
    cells = product(int(fields%shape, i8))
    do f = 1, size(values, kind=i8)/cells
      call view_flat(fields, before + int(f), c_loc(values(1 + (f - 1)*cells)))
    end do
  end subroutine view_stack

  !> A value for each cell; or by its length, one for all, or a profile along the second dimension.
  subroutine view_flat(fields, f, first, length)
    type(host_fields_t), intent(inout) :: fields
    integer, intent(in) :: f
    type(c_ptr), intent(in) :: first
    integer(i8), intent(in), optional :: length
    integer(i8) :: stride(3)

    stride = [1_i8, int(fields%shape(1), i8), product(int(fields%shape(:2), i8))]
    if (present(length)) then
      if (length < product(int(fields%shape, i8))) stride = [0, 1, 0]
      if (length == 1) stride = 0
    end if
    call view_memory(fields, f, first, stride*(storage_size(1.0_dp)/8))
  end subroutine view_flat

  pure function updraught_from(forcing) result(updraught)
    real(dp), intent(in) :: forcing(6)
    type(updraught_t) :: updraught

    updraught = updraught_t(forcing(1), forcing(2), forcing(3), forcing(4), forcing(5), &
                            forcing(6) > 0)
  end function updraught_from

  !> An updraught's air at this time, from what keep_air kept of it.
  pure subroutine resume_air(updraught, time, carried, air)
    type(updraught_t), intent(in) :: updraught
    real(dp), intent(in) :: time, carried(:, :)
    type(column_air_t), intent(out) :: air

    call start_air(updraught, size(carried, 1), air)
    air%time = time
    air%vapour(:) = carried(:, 1)
    air%nuclei(:) = carried(:, 2)
    call place_layers(updraught, air)
  end subroutine resume_air

  pure subroutine keep_air(air, carried)
    type(column_air_t), intent(in) :: air
    real(dp), intent(out) :: carried(:, :)  !< (layer, vapour or unused nuclei)

    carried(:, 1) = air%vapour
    carried(:, 2) = air%nuclei
  end subroutine keep_air

  pure subroutine add_line(line, lines)
    character(len=*), intent(in) :: line
    character(len=*), intent(inout) :: lines

    lines = trim(lines)//trim(line)//achar(10)
  end subroutine add_line

  pure subroutine add_rules(rules, lines)
    type(rule_t), intent(in) :: rules(:)
    character(len=*), intent(inout) :: lines
    character(len=6), parameter :: forms(*) = ["number", "whole ", "switch"]
    integer :: r

    do r = 1, size(rules)
      call add_line(trim(rules(r)%name)//","//trim(text(rules(r)%default))//"," &
                    //trim(text(rules(r)%low))//","//trim(text(rules(r)%high))//"," &
                    //trim(rules(r)%units)//","//forms(rules(r)%form), lines)
    end do
  end subroutine add_rules

  pure function digit(switch) result(letter)
    logical, intent(in) :: switch
    character(len=1) :: letter

    letter = merge("1", "0", switch)
  end function digit
end module warmrain_f2py_support
