!> The first bad cell of each kind in a call, and the message that names one.
module warmrain_faults
  use warmrain_cell_scans, only: is_within
  use warmrain_host_fields, only: host_fields_t
  use warmrain_kinds, only: dp, wp
  use warmrain_settings, only: rule_t
  use warmrain_status, only: fail, in_range, is_finite, status_lost_accuracy, status_not_finite, &
                             status_out_of_range, status_suspect_units, status_upside_down, &
                             succeed, text
  implicit none
  private
  public :: note_field, note_setting, note_few_droplets, note_upside_down, note_lost_accuracy
  public :: note_bare_water, report_faults

  type :: fault_t
    integer :: cell = 0
    type(rule_t) :: rule = rule_t("", 0, 0, 0)
    real(dp) :: value = 0
  end type fault_t

  type, public :: faults_t
    type(fault_t) :: not_finite = fault_t(), out_of_range = fault_t(), few_droplets = fault_t()
    type(fault_t) :: upside_down = fault_t(), lost_accuracy = fault_t()
    type(fault_t) :: bare_water = fault_t()  !< condensed, without droplets to take it
    logical :: has_plausible_droplets = .false.  !< in any cell; then few_droplets is no fault
  end type faults_t

contains

  pure subroutine note_field(name, units, x, accepted, cell, faults)
    character(len=*), intent(in) :: name, units
    real(wp), intent(in) :: x, accepted(2)
    integer, intent(in) :: cell
    type(faults_t), intent(inout) :: faults
    type(rule_t) :: rule

    rule = rule_t(name, 0, real(accepted(1), dp), real(accepted(2), dp), units)
    if (is_within(x, huge(x))) then
      call note_setting(rule, real(x, dp), cell, faults)
    else  ! converting a signalling NaN would trap
      call keep_first(fault_t(cell, rule, 0), faults%not_finite)
    end if
  end subroutine note_field

  pure subroutine note_setting(rule, value, cell, faults)
    type(rule_t), intent(in) :: rule
    real(dp), intent(in) :: value
    integer, intent(in) :: cell
    type(faults_t), intent(inout) :: faults

    if (.not. is_finite(value)) then
      call keep_first(fault_t(cell, rule, 0), faults%not_finite)
    else if (.not. in_range(value, rule%low, rule%high)) then
      call keep_first(fault_t(cell, rule, value), faults%out_of_range)
    end if
  end subroutine note_setting

  pure subroutine note_few_droplets(nc, cell, faults)
    real(wp), intent(in) :: nc
    integer, intent(in) :: cell
    type(faults_t), intent(inout) :: faults

    call keep_first(fault_t(cell=cell, value=real(nc, dp)), faults%few_droplets)
  end subroutine note_few_droplets

  pure subroutine note_bare_water(water, cell, faults)
    real(wp), intent(in) :: water
    integer, intent(in) :: cell
    type(faults_t), intent(inout) :: faults

    call keep_first(fault_t(cell=cell, value=real(water, dp)), faults%bare_water)
  end subroutine note_bare_water

  pure subroutine note_upside_down(cell, faults)
    integer, intent(in) :: cell  !< the one that is taken as the column's top
    type(faults_t), intent(inout) :: faults

    call keep_first(fault_t(cell=cell), faults%upside_down)
  end subroutine note_upside_down

  pure subroutine note_lost_accuracy(cell, faults)
    integer, intent(in) :: cell  !< the column's top
    type(faults_t), intent(inout) :: faults

    call keep_first(fault_t(cell=cell), faults%lost_accuracy)
  end subroutine note_lost_accuracy

  pure subroutine keep_first(found, kept)
    type(fault_t), intent(in) :: found
    type(fault_t), intent(inout) :: kept

    if (kept%cell == 0 .or. found%cell < kept%cell) kept = found
  end subroutine keep_first

  !> The status of a call. A value out of range comes first, since it points to a wrong unit.
  pure subroutine report_faults(faults, fields, status, message, bad_cell)
    type(faults_t), intent(in) :: faults
    type(host_fields_t), intent(in) :: fields
    integer, intent(out) :: status, bad_cell
    character(len=*), intent(out) :: message

    call succeed(status, message)
    bad_cell = 0
    associate (range => faults%out_of_range, finite => faults%not_finite, &
               few => faults%few_droplets)
      if (range%cell > 0) then
        bad_cell = range%cell
        call fail(status_out_of_range, trim(cell_name(fields, bad_cell))//": " &
                  //trim(label(range%rule))//" is "//trim(text(range%value)) &
                  //"; it must be from "//trim(text(range%rule%low))//" to " &
                  //trim(text(range%rule%high)), status, message)
      else if (faults%bare_water%cell > 0) then
        bad_cell = faults%bare_water%cell
        call fail(status_out_of_range, trim(cell_name(fields, bad_cell))//": water is " &
                  //trim(text(faults%bare_water%value))//", but there are no droplets to take " &
                  //"it; nc or, unless that is fixed, droplets must be above 0", status, message)
      else if (finite%cell > 0) then
        bad_cell = finite%cell
        call fail(status_not_finite, trim(cell_name(fields, bad_cell))//": " &
                  //trim(finite%rule%name)//" is NaN or infinite", status, message)
      else if (few%cell > 0 .and. .not. faults%has_plausible_droplets) then
        bad_cell = few%cell
        call fail(status_suspect_units, trim(cell_name(fields, bad_cell))//": nc is " &
                  //trim(text(few%value))//", and below 10000 in every cell; it must be per " &
                  //trim(merge("m3       ", "kg of air", fields%per_volume))//", not per cm3", &
                  status, message)
      else if (faults%upside_down%cell > 0) then
        bad_cell = faults%upside_down%cell
        call fail(status_upside_down, trim(cell_name(fields, bad_cell))//": this level is taken " &
                  //"as the top, but the density rises towards it, so the rain may have fallen " &
                  //"upward; top_first must be true just when the first level is the highest", &
                  status, message)
      else if (faults%lost_accuracy%cell > 0) then
        bad_cell = faults%lost_accuracy%cell
        call fail(status_lost_accuracy, trim(cell_name(fields, bad_cell))//": this column ran " &
                  //"out of sub-steps and lost its accuracy; take a shorter dt, and look for " &
                  //"much water in a very small cloud_fraction or precipitation_fraction", &
                  status, message)
      end if
    end associate
  end subroutine report_faults

  pure function cell_name(fields, cell) result(name)
    type(host_fields_t), intent(in) :: fields
    integer, intent(in) :: cell
    character(len=64) :: name
    integer :: index(3)

    associate (shape => fields%shape)
      index = 1 + [mod(cell - 1, shape(1)), mod((cell - 1)/shape(1), shape(2)), &
                   (cell - 1)/shape(1)/shape(2)]
    end associate
    if (fields%rank == 1) then
      name = "cell "//text(cell)
    else if (fields%rank == 2) then
      name = "column "//trim(text(index(1)))//", level "//text(index(2))
    else
      name = "column ("//trim(text(index(1)))//", "//trim(text(index(2)))//"), level " &
             //text(index(3))
    end if
  end function cell_name

  pure function label(rule) result(name)
    type(rule_t), intent(in) :: rule
    character(len=64) :: name

    name = rule%name
    if (rule%units /= "") name = trim(name)//" ["//trim(rule%units)//"]"
  end function label
end module warmrain_faults
