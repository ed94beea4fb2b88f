!> Reads the polynomials of a calibration file of version 1 or 2.
module warmrain_polynomials_file
  use warmrain_calibration, only: accretion, autoconversion, calibration_t, first_terms, &
                                  is_for_a_range
  use warmrain_calibration_words, only: read_entry, refuse
  use warmrain_kinds, only: dp
  use warmrain_polynomial_functions, only: max_nodes
  use warmrain_status, only: text
  implicit none
  private
  public :: read_coefficients

contains

  pure subroutine read_coefficients(contents, at, calibration, status, message)
    character(len=*), intent(in) :: contents
    integer, intent(inout) :: at, status
    type(calibration_t), intent(inout) :: calibration
    character(len=*), intent(inout) :: message
    real(dp), allocatable :: values(:)
    real(dp) :: v(2)
    integer :: nodes(2), terms

    call read_entry(contents, at, "nodes", 1.0_dp, real(max_nodes, dp), v, status, message)
    if (status > 0) return
    nodes = nint(v)
    if (calibration%nu(2) < calibration%nu(1) .or. any((nodes > 1) .neqv. &
        [calibration%nu(2) > calibration%nu(1), is_for_a_range(calibration)])) then
      call refuse("has nodes that do not fit its nu_range and max_dissipation", status, message)
    end if
    terms = maxval(first_terms(calibration%degrees)) - 1
    allocate (values(terms*product(nodes)))
    call read_entry(contents, at, "coefficients", -80.0_dp, 15.0_dp, values, status, message)
    call read_entry(contents, at, "end", 0.0_dp, 0.0_dp, v(:0), status, message)
    if (status > 0) return
    calibration%bernstein = reshape(values, [terms, nodes])
    call require_rising(calibration, autoconversion, status, message)
    call require_rising(calibration, accretion, status, message)
  end subroutine read_coefficients

  !> Fails unless function f's coefficients never decrease along u. That is enough for a Bernstein
  !> polynomial never to decrease with droplet mass.
  pure subroutine require_rising(calibration, f, status, message)
    type(calibration_t), intent(in) :: calibration
    integer, intent(in) :: f
    integer, intent(inout) :: status
    character(len=*), intent(inout) :: message
    integer :: first(size(calibration%degrees, 2) + 1), term

    first = first_terms(calibration%degrees)
    do term = first(f) + 1, first(f + 1) - 1
      if (mod(term - first(f), calibration%degrees(1, f) + 1) == 0) cycle
      if (all(calibration%bernstein(term, :, :) >= calibration%bernstein(term - 1, :, :))) cycle
      call refuse("makes less rain from larger droplets, at coefficient "//trim(text(term)), &
                  status, message)
      return
    end do
  end subroutine require_rising
end module warmrain_polynomials_file
