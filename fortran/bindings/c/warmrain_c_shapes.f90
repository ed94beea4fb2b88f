!> From a host's droplet spectrum to nu, for C; warmrain.h describes each function.
module warmrain_c_shapes
  use, intrinsic :: iso_c_binding, only: c_double, c_f_pointer, c_int, c_ptr
  use warmrain, only: warmrain_equivalent_nu, warmrain_not_finite, &
                      warmrain_nu_from_diameter_gamma, warmrain_nu_from_lognormal
  use warmrain_c_bulk, only: c_real
  use warmrain_c_support, only: doubles, outcome_t, report, require_array, require_count, success
  use warmrain_cell_scans, only: is_within, not_a_number
  use warmrain_status, only: fail, text
  implicit none
  private
  public :: c_nu_from_diameter_gamma, c_nu_from_lognormal, c_equivalent_nu

contains

  function c_nu_from_diameter_gamma(n, mu, radius, nu, message) result(status) &
    bind(c, name="warmrain_nu_from_diameter_gamma")
    integer(c_int), value, intent(in) :: n
    type(c_ptr), value, intent(in) :: mu, radius, nu, message
    integer(c_int) :: status

    call convert_shapes("mu", n, mu, radius, nu, message, status)
  end function c_nu_from_diameter_gamma

  function c_nu_from_lognormal(n, sigma, radius, nu, message) result(status) &
    bind(c, name="warmrain_nu_from_lognormal")
    integer(c_int), value, intent(in) :: n
    type(c_ptr), value, intent(in) :: sigma, radius, nu, message
    integer(c_int) :: status

    call convert_shapes("sigma", n, sigma, radius, nu, message, status)
  end function c_nu_from_lognormal

  function c_equivalent_nu(n, radius, number, nu, message) result(status) &
    bind(c, name="warmrain_equivalent_nu")
    integer(c_int), value, intent(in) :: n
    type(c_ptr), value, intent(in) :: radius, number, nu, message
    integer(c_int) :: status
    real(c_double), pointer :: found
    type(outcome_t) :: outcome

    outcome = success
    call require_count("n", n, outcome)
    call require_array("radius", radius, outcome)
    call require_array("number", number, outcome)
    call require_array("nu", nu, outcome)
    if (outcome%status <= 0) then
      call c_f_pointer(nu, found)
      call warmrain_equivalent_nu(doubles(radius, n), doubles(number, n), found, outcome%status, &
                                  outcome%message)
    end if
    call report(outcome, message, status)
  end function c_equivalent_nu

  !> Converts each cell's mu or sigma to nu.
  subroutine convert_shapes(name, n, shapes, radii, results, message, status)
    character(len=*), intent(in) :: name  !< of the shape: mu or sigma
    integer(c_int), intent(in) :: n
    type(c_ptr), intent(in) :: shapes, radii, results, message
    integer(c_int), intent(out) :: status
    real(c_real), pointer :: host_shape(:), radius(:), nu(:)
    type(outcome_t) :: outcome
    integer :: i

    outcome = success
    call require_count("n", n, outcome)
    if (n > 0) then
      call require_array(name, shapes, outcome)
      call require_array("radius", radii, outcome)
      call require_array("nu", results, outcome)
    end if
    if (n > 0 .and. outcome%status <= 0) then
      call c_f_pointer(shapes, host_shape, [n])
      call c_f_pointer(radii, radius, [n])
      call c_f_pointer(results, nu, [n])
      do i = n, 1, -1  ! backwards, so that the message that remains names the first bad cell
        if (.not. all(is_within([host_shape(i), radius(i)], huge(host_shape)))) then
          nu(i) = not_a_number()
          call fail(warmrain_not_finite, "cell "//trim(text(i))//": "//name &
                    //" or radius is NaN or infinite", outcome%status, outcome%message)
        else if (name == "mu") then
          nu(i) = warmrain_nu_from_diameter_gamma(host_shape(i), radius(i))
        else
          nu(i) = warmrain_nu_from_lognormal(host_shape(i), radius(i))
        end if
      end do
    end if
    call report(outcome, message, status)
  end subroutine convert_shapes
end module warmrain_c_shapes
